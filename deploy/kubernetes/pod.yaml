# What the pods of both roles have in common.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: both-roles
spec:
  template:
    spec:
      # A Service named `s3` would otherwise set S3_PORT to tcp://..., which stops the start.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: yrelay
          image: yrelay
          envFrom:
            - configMapRef:
                name: yrelay
            - secretRef:
                name: yrelay
          ports:
            - name: metrics
              containerPort: 9464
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
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
