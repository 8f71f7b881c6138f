{{/* Short enough for the longest suffix, and for a CronJob's limit of 52 characters. */}}
{{- define "yrelay.name" -}}
{{- contains "yrelay" .Release.Name | ternary .Release.Name (printf "%s-yrelay" .Release.Name) | trunc 44 | trimSuffix "-" -}}
{{- end }}

{{/* Takes (list $ role). */}}
{{- define "yrelay.nameOf" -}}
{{ include "yrelay.name" (first .) }}-{{ last . }}
{{- end }}

{{/* Takes (list $ role). A Deployment's selector can never change. */}}
{{- define "yrelay.selector" -}}
app.kubernetes.io/name: {{ include "yrelay.nameOf" . }}
{{- end }}
