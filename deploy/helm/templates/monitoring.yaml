{{- if .Values.monitoring.enabled }}
{{- range $role := list "server" "worker" }}
{{- $name := include "yrelay.nameOf" (list $ $role) }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-metrics
  labels:
    {{ include "yrelay.selector" (list $ $role) }}
spec:
  clusterIP: None
  # A pod that is not ready is the one to know about.
  publishNotReadyAddresses: true
  selector:
    {{ include "yrelay.selector" (list $ $role) }}
  ports:
    - { name: metrics, port: 9464, targetPort: metrics }
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ $name }}
  labels: {{ toJson $.Values.monitoring.labels }}
spec:
  selector:
    matchLabels:
      {{ include "yrelay.selector" (list $ $role) }}
  endpoints:
    - port: metrics
      interval: {{ $.Values.monitoring.interval }}
      relabelings:
        # The alerts and the dashboard know the jobs by these names.
        - { action: replace, targetLabel: job, replacement: yrelay-{{ $role }} }
        # It would displace the label of yrelay_service_up.
        - { action: labeldrop, regex: service }
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "yrelay.name" . }}
  labels: {{ toJson .Values.monitoring.labels }}
spec: {{- .Files.Get "alerts.yml" | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- end }}
