# See docs/operate/running.md. Needs a PostgreSQL server, and a Secret named srgm with database-url and admin-token.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - settings.yaml
  - api.yaml
  - worker.yaml
  - redis.yaml
images:
  - name: srgm
    newName: registry.example.com/srgm
    newTag: 1.0.0
