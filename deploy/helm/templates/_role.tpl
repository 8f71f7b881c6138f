{{/* Each of these takes (list $ role), where the role is server or worker. */}}

{{- define "yrelay.deployment" -}}
{{- $ := first . -}}
{{- $role := get $.Values (last .) -}}
{{- $isServer := eq (last .) "server" -}}
{{- /* A schema cannot compare two values. */ -}}
{{- if and $role.autoscaling.enabled (gt (int $role.autoscaling.minReplicas) (int $role.autoscaling.maxReplicas)) -}}
{{- fail (printf "%s.autoscaling.minReplicas (%v) is above its maxReplicas (%v)" (last .) $role.autoscaling.minReplicas $role.autoscaling.maxReplicas) -}}
{{- end -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "yrelay.nameOf" . }}
spec:
  {{- if not $role.autoscaling.enabled }}
  replicas: {{ $role.replicas }}
  {{- end }}
  selector:
    matchLabels:
      {{ include "yrelay.selector" . }}
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  template:
    metadata:
      labels:
        {{ include "yrelay.selector" . }}
      {{- $annotations := deepCopy ($role.podAnnotations | default dict) }}
      {{- with $.Values.settings }}{{ $_ := set $annotations "checksum/settings" (toJson . | sha256sum) }}{{ end }}
      {{- with $annotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "yrelay.pod" $ | nindent 6 }}
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      {{- with $role.nodeSelector }}
      nodeSelector: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with $role.tolerations }}
      tolerations: {{- toYaml . | nindent 8 }}
      {{- end }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{ include "yrelay.selector" . }}
      containers:
        - {{ include "yrelay.container" . | indent 10 | trim }}
          # As flags, so that neither a PORT in a secret nor YRELAY_ONLY moves them away from the probes.
          args: [{{ last . }}, --metrics-port=9464{{ if $isServer }}, --port=3002{{ end }}]
          ports:
            - name: metrics
              containerPort: 9464
            {{- if $isServer }}
            - name: http
              containerPort: 3002
            {{- end }}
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
          {{- if $isServer }}
          lifecycle:
            # The ingress must have dropped this pod before its clients are sent away to dial again.
            preStop:
              exec:
                command: [sleep, '5']
          {{- end }}
{{- end }}

{{- define "yrelay.autoscaler" -}}
{{- $autoscaling := (get (first .).Values (last .)).autoscaling -}}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: {{ include "yrelay.nameOf" . }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ include "yrelay.nameOf" . }} }
  minReplicas: {{ $autoscaling.minReplicas }}
  maxReplicas: {{ $autoscaling.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ $autoscaling.cpuPercent }} }
{{- end }}

{{- define "yrelay.disruptionBudget" -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "yrelay.nameOf" . }}
spec:
  maxUnavailable: {{ (get (first .).Values (last .)).disruptionBudget.maxUnavailable }}
  # A pod that starts while Redis is down is not ready, and that must not block the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{ include "yrelay.selector" . }}
{{- end }}
