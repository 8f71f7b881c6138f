# Made from deploy/helm by `npm run manifests`.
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
---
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
      # A Service named `s3` would otherwise set S3_PORT to tcp://..., which stops the start.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: yrelay-server
      containers:
        - name: yrelay
          image: "yrelay:0.1.0"
          envFrom:
            - configMapRef:
                name: yrelay
            - secretRef:
                name: "yrelay"
          resources:
            limits:
              memory: 1536Mi
            requests:
              cpu: 500m
              memory: 512Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          # As flags, so that neither a PORT in a secret nor YRELAY_ONLY moves them away from the probes.
          args: [server, --metrics-port=9464, --port=3002]
          ports:
            - name: metrics
              containerPort: 9464
            - name: http
              containerPort: 3002
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 1
            failureThreshold: 60
          # Not /readyz: a restart does not mend Redis or the store.
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 5
            failureThreshold: 6
          # Not /readyz: an outage of Redis or the store would take every pod out of the Service.
          # A new pod waits up to 3 s for each to answer.
          readinessProbe:
            httpGet: { path: /servingz, port: metrics }
            periodSeconds: 5
            timeoutSeconds: 5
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
