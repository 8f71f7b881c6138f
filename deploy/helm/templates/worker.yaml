{{- $worker := list . "worker" -}}
{{- $name := include "yrelay.nameOf" $worker -}}
{{ include "yrelay.deployment" $worker }}
{{- with .Values.worker }}
{{- if and .autoscaling.enabled .backlog.prometheusUrl ($.Capabilities.APIVersions.Has "keda.sh/v1alpha1") }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: {{ $name }}
  annotations:
    # In an upgrade the chart's own autoscaler is still there, and KEDA would refuse to add a second.
    scaledobject.keda.sh/transfer-hpa-ownership: 'true'
spec:
  scaleTargetRef: { name: {{ $name }} }
  minReplicaCount: {{ .autoscaling.minReplicas }}
  maxReplicaCount: {{ .autoscaling.maxReplicas }}
  advanced:
    horizontalPodAutoscalerConfig: { name: {{ $name }} }
  triggers:
    - type: cpu
      metricType: Utilization
      metadata: { value: '{{ .autoscaling.cpuPercent }}' }
    - type: prometheus
      metadata:
        serverAddress: {{ quote .backlog.prometheusUrl }}
        # Every process reports the backlog of the whole log.
        query: max(yrelay_backlog_rooms{namespace="{{ $.Release.Namespace }}",pod=~"{{ $name }}-.+"})
        threshold: '{{ int .backlog.roomsPerWorker }}'
{{- else if .autoscaling.enabled }}
---
{{ include "yrelay.autoscaler" $worker }}
{{- end }}
{{- if .disruptionBudget.enabled }}
---
{{ include "yrelay.disruptionBudget" $worker }}
{{- end }}
{{- end }}
