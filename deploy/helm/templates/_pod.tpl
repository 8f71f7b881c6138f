{{/* What all pods have in common. */}}
{{- define "yrelay.pod" -}}
# A Service named `s3` would otherwise set S3_PORT to tcp://..., which stops the start.
enableServiceLinks: false
automountServiceAccountToken: false
{{- with .Values.serviceAccountName }}
serviceAccountName: {{ quote . }}
{{- end }}
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- end }}

{{/* What all containers have in common. Takes (list $ role). */}}
{{- define "yrelay.container" -}}
{{- $ := first . -}}
{{- $role := get $.Values (last .) -}}
name: yrelay
image: {{ printf "%s:%v" $.Values.image.repository ($.Values.image.tag | default $.Chart.AppVersion) | quote }}
envFrom:
  - configMapRef:
      name: {{ include "yrelay.name" $ }}
  {{- range concat ($.Values.existingSecrets | default list) ($role.existingSecrets | default list) }}
  - secretRef:
      name: {{ quote . }}
  {{- end }}
resources: {{- toYaml $role.resources | nindent 2 }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
{{- end }}
