# Made from deploy/helm by `npm run manifests`.
---
apiVersion: v1
kind: Service
metadata:
  name: yrelay
spec:
  type: ClusterIP
  selector:
    app.kubernetes.io/name: yrelay-server
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: yrelay
  # Never add a rewrite: it would decode room names. The access log is off because tokens travel in query strings.
  annotations:
    nginx.ingress.kubernetes.io/enable-access-log: "false"
    nginx.ingress.kubernetes.io/proxy-body-size: 100m
    nginx.ingress.kubernetes.io/proxy-buffering: "off"
    nginx.ingress.kubernetes.io/proxy-next-upstream: error timeout http_503
    nginx.ingress.kubernetes.io/proxy-read-timeout: "120"
    nginx.ingress.kubernetes.io/proxy-request-buffering: "off"
    nginx.ingress.kubernetes.io/proxy-send-timeout: "120"
spec:
  ingressClassName: "nginx"
  tls:
    - hosts: ["yrelay.example.com"]
      secretName: "yrelay-tls"
  rules:
    - host: "yrelay.example.com"
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: yrelay
                port: { name: http }
