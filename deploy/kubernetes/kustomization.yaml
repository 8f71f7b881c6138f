# Redis, the store and the secret `yrelay` are yours to provide. See docs/kubernetes.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - server.yaml
  - worker.yaml
  - ingress.yaml

labels:
  - pairs:
      app.kubernetes.io/part-of: yrelay
    includeTemplates: true

images:
  - name: yrelay
    newName: registry.example.com/yrelay
    newTag: 0.1.0

# Settings that are no secret. A change here rolls the pods.
configMapGenerator:
  - name: yrelay
    literals:
      - LOG_LEVEL=info
