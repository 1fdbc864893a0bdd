# A worker has no probe: it serves nothing, ends a job that hangs, and reconnects by itself.
# The alert SrgmQueueIsStuck shows when jobs wait.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: srgm-worker
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: srgm, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: srgm, app.kubernetes.io/component: worker}
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise describe each Service in variables that begin with SRGM_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - {name: tmp, emptyDir: {}}
      containers:
        - name: worker
          image: srgm
          # The default would count the node's cores, not the pod's.
          args: [worker, --concurrency, "2"]
          envFrom:
            - configMapRef: {name: srgm}
          env:
            - name: SRGM_DATABASE_URL
              valueFrom: {secretKeyRef: {name: srgm, key: database-url}}
            - name: SRGM_SECRET_KEY
              valueFrom: {secretKeyRef: {name: srgm, key: secret-key, optional: true}}
            - name: SRGM_OLD_SECRET_KEYS
              valueFrom: {secretKeyRef: {name: srgm, key: old-secret-keys, optional: true}}
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
