{{- with .Values.networkPolicy }}
{{- if .enabled }}
{{- range $role := list "server" "worker" "backup" }}
{{- $policy := $.Values.networkPolicy }}
{{- if or (ne $role "backup") $.Values.backup.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "yrelay.nameOf" (list $ $role) }}
spec:
  podSelector:
    matchLabels:
      {{ include "yrelay.selector" (list $ $role) }}
  policyTypes: [Ingress{{ if $policy.egress }}, Egress{{ end }}]
  ingress:
    {{- if eq $role "server" }}
    - ports: [{ port: http }]
      from: {{ toJson $policy.clientsFrom }}
    {{- end }}
    {{- if and $policy.metricsFrom (ne $role "backup") }}
    - ports: [{ port: metrics }]
      from: {{ toJson $policy.metricsFrom }}
    {{- end }}
  {{- with $policy.egress }}
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
