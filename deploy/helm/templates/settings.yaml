apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "yrelay.name" . }}
data:
  {{- range $name, $value := .Values.settings }}
  {{- /* Through JSON, since Helm would print a million as 1e+06. */}}
  {{ $name }}: {{ kindIs "string" $value | ternary $value (toJson $value) | quote }}
  {{- end }}
