{{- if .Values.backup.enabled }}
{{- $backup := list . "backup" }}
{{- $name := include "yrelay.nameOf" $backup }}
apiVersion: batch/v1
kind: CronJob
metadata:
  name: {{ $name }}
spec:
  schedule: {{ quote .Values.backup.schedule }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      # Without it, a pod that is never scheduled would keep all later backups from starting.
      activeDeadlineSeconds: {{ int .Values.backup.deadlineSeconds }}
      template:
        metadata:
          labels:
            {{ include "yrelay.selector" $backup }}
        spec:
          {{- include "yrelay.pod" . | nindent 10 }}
          restartPolicy: Never
          nodeSelector: {{ toJson .Values.backup.nodeSelector }}
          tolerations: {{ toJson .Values.backup.tolerations }}
          securityContext:
            runAsNonRoot: true
            # Lets the image's user write to the volume.
            fsGroup: 1000
            fsGroupChangePolicy: OnRootMismatch
            seccompProfile:
              type: RuntimeDefault
          containers:
            - {{ include "yrelay.container" $backup | indent 14 | trim }}
              command: [sh, -c, {{ .Files.Get "backup.sh" | toJson }}, backup.sh, /backups, '{{ .Values.backup.keep }}']
              volumeMounts:
                - { name: backups, mountPath: /backups }
          volumes:
            - name: backups
              persistentVolumeClaim:
                claimName: {{ .Values.backup.existingClaim | default $name | quote }}
{{- if not .Values.backup.existingClaim }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ $name }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.backup.storageClassName }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ .Values.backup.size }}
{{- end }}
{{- end }}
