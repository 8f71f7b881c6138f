apiVersion: v1
kind: Service
metadata:
  name: {{ include "yrelay.name" . }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{ include "yrelay.selector" (list . "server") }}
  ports:
    - { name: http, port: {{ .Values.service.port }}, targetPort: http }
{{- with .Values.ingress }}
{{- if .host }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: {{ include "yrelay.name" $ }}
  # Never add a rewrite: it would decode room names. The access log is off because tokens travel in query strings.
  annotations: {{- toYaml .annotations | nindent 4 }}
spec:
  {{- with .className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- if .tlsSecret }}
  tls:
    - hosts: [{{ quote .host }}]
      secretName: {{ quote .tlsSecret }}
  {{- end }}
  rules:
    - host: {{ quote .host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: {{ include "yrelay.name" $ }}
                port: { name: http }
{{- end }}
{{- end }}
