# Each server also hands due jobs to the workers, so no separate scheduler is needed.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: srgm-api
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: srgm, app.kubernetes.io/component: api}
  template:
    metadata:
      labels: {app.kubernetes.io/name: srgm, app.kubernetes.io/component: api}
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
        - name: api
          image: srgm
          args: [serve, --host, 0.0.0.0, --port, "8000"]
          envFrom:
            - configMapRef: {name: srgm}
          env:
            - name: SRGM_DATABASE_URL
              valueFrom: {secretKeyRef: {name: srgm, key: database-url}}
            - name: SRGM_SECRET_KEY
              valueFrom: {secretKeyRef: {name: srgm, key: secret-key, optional: true}}
            - name: SRGM_OLD_SECRET_KEYS
              valueFrom: {secretKeyRef: {name: srgm, key: old-secret-keys, optional: true}}
            - name: SRGM_ADMIN_TOKEN
              valueFrom: {secretKeyRef: {name: srgm, key: admin-token}}
          ports:
            - {name: http, containerPort: 8000}
          # Ten minutes, for a long migration.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 300
          # It does not ask the database, whose outage no restart would cure.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 10
          # Keeps answering until the Service has stopped sending, since most trackers never resend a webhook.
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
---
apiVersion: v1
kind: Service
metadata:
  name: srgm-api
spec:
  selector: {app.kubernetes.io/name: srgm, app.kubernetes.io/component: api}
  ports:
    - {name: http, port: 8000, targetPort: http}
