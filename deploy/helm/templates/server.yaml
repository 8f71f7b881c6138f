{{- $server := list . "server" -}}
{{ include "yrelay.deployment" $server }}
{{- if .Values.server.autoscaling.enabled }}
---
{{ include "yrelay.autoscaler" $server }}
  # Each server that goes makes its clients reconnect.
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - { type: Pods, value: 1, periodSeconds: 120 }
{{- end }}
{{- if .Values.server.disruptionBudget.enabled }}
---
{{ include "yrelay.disruptionBudget" $server }}
{{- end }}
