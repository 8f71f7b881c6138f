apiVersion: apps/v1
kind: Deployment
metadata:
  name: yrelay-server
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: yrelay-server
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: yrelay-server
    spec:
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: yrelay-server
      containers:
        - name: yrelay
          args: [server]
          ports:
            - name: http
              containerPort: 3002
          # Half of the limit is for JSON, versions and restores (WORK_MEMORY_BYTES). The rest is for the cache
          # (CACHE_BYTES, 256 MiB), the sockets and a few large messages.
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 1536Mi }
          lifecycle:
            # The ingress must have dropped this pod before its clients are sent away to dial again.
            preStop:
              exec:
                command: [sleep, '5']
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: yrelay-server
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: yrelay-server }
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 80 }
  # Each server that goes makes its clients reconnect.
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - { type: Pods, value: 1, periodSeconds: 120 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: yrelay-server
spec:
  maxUnavailable: 1
  # A pod that starts while Redis is down is not ready, and that must not block the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: yrelay-server
