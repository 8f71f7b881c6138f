# Redis, the store and the secrets are yours to provide. See docs/kubernetes.md.

image:
  # Required. Build it from yrelay's Dockerfile.
  repository: ''
  # The chart's appVersion, unless it is given.
  tag: ''
  pullSecrets: []

# Secrets whose keys are settings, such as REDIS, POSTGRES and AUTH_PUBLIC_KEY. Every pod gets them.
existingSecrets: [yrelay]

# Settings that are no secret. A change here replaces the pods.
settings:
  LOG_LEVEL: info

# An existing service account, such as one with a cloud role for S3.
serviceAccountName: ''

server:
  # Secrets for servers alone.
  existingSecrets: []
  # Half of the limit is for reading and writing content (WORK_MEMORY_BYTES). The rest is for the cache
  # (CACHE_BYTES, 256 MiB), the sockets and a few large messages.
  resources:
    requests: { cpu: 500m, memory: 512Mi }
    limits: { memory: 1536Mi }
  # Counts only without autoscaling.
  replicas: 2
  autoscaling: { enabled: true, minReplicas: 2, maxReplicas: 10, cpuPercent: 80 }
  disruptionBudget: { enabled: true, maxUnavailable: 1 }
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []

worker:
  existingSecrets: []
  # All but 256 MiB of the limit is for folds (WORK_MEMORY_BYTES). See docs/memory.md.
  resources:
    requests: { cpu: 500m, memory: 256Mi }
    limits: { memory: 1536Mi }
  replicas: 2
  autoscaling: { enabled: true, minReplicas: 2, maxReplicas: 6, cpuPercent: 80 }
  # Where KEDA is installed and this names a Prometheus, workers also scale by the rooms that have unsaved edits.
  backlog: { prometheusUrl: '', roomsPerWorker: 500 }
  disruptionBudget: { enabled: true, maxUnavailable: 1 }
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []

service:
  type: ClusterIP
  port: 80

ingress:
  # There is an Ingress only if this is given.
  host: ''
  className: nginx
  tlsSecret: ''
  # These are ingress-nginx's. With another controller, set the same things in its own way.
  # Never add a rewrite: it would decode room names.
  annotations:
    # Tokens travel in query strings.
    nginx.ingress.kubernetes.io/enable-access-log: 'false'
    nginx.ingress.kubernetes.io/proxy-body-size: 100m
    nginx.ingress.kubernetes.io/proxy-buffering: 'off'
    nginx.ingress.kubernetes.io/proxy-request-buffering: 'off'
    nginx.ingress.kubernetes.io/proxy-read-timeout: '120'
    nginx.ingress.kubernetes.io/proxy-send-timeout: '120'
    nginx.ingress.kubernetes.io/proxy-next-upstream: error timeout http_503

networkPolicy:
  enabled: false
  # Who may reach the servers' port, as peers of a NetworkPolicy. If there are none, anyone may.
  clientsFrom: []
  # Who may reach the metrics, which ask for no token. If there are none, nobody may.
  metricsFrom:
    - namespaceSelector:
        matchLabels: { kubernetes.io/metadata.name: monitoring }
  # Egress rules for Redis, the store and your app. If there are any, all else but DNS is closed.
  egress: []

# A ServiceMonitor and the alerts, for the Prometheus Operator.
monitoring:
  enabled: false
  # The labels by which your Prometheus selects them.
  labels: {}
  interval: 15s
  alerts: true

# Backups are not encrypted, so choose the volume with care.
backup:
  enabled: false
  schedule: '0 3 * * *'
  # The volume needs room for one more than this.
  keep: 7
  # Without one, the chart makes a claim, which outlives the release.
  existingClaim: ''
  size: 20Gi
  storageClassName: ''
  deadlineSeconds: 43200
  nodeSelector: {}
  tolerations: []
  resources:
    requests: { cpu: 250m, memory: 256Mi }
    limits: { memory: 1536Mi }
