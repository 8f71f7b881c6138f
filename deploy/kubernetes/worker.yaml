apiVersion: apps/v1
kind: Deployment
metadata:
  name: yrelay-worker
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: yrelay-worker
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: yrelay-worker
    spec:
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: yrelay-worker
      containers:
        - name: yrelay
          args: [worker]
          # All but 256 MiB of the limit is for folds (WORK_MEMORY_BYTES). One that needs more is refused, and saving
          # goes on. See docs/memory.md.
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 1536Mi }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: yrelay-worker
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: yrelay-worker }
  minReplicas: 2
  maxReplicas: 6
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 80 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: yrelay-worker
spec:
  maxUnavailable: 1
  # A pod that starts while Redis is down is not ready, and that must not block the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: yrelay-worker
