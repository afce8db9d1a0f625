# permsync as a sidecar of each replica of an application: one leads and the others stand by.
# Needs Kubernetes 1.29 or later, your own two images, and a secret:
#   kubectl create secret generic permsync --from-literal=database-url='postgres://permsync:...@db/app'
apiVersion: apps/v1
kind: Deployment
metadata:
  name: app
spec:
  replicas: 2
  selector:
    matchLabels: {app: app}
  template:
    metadata:
      labels: {app: app}
    spec:
      initContainers:
        - name: permsync-migrate
          image: registry.example.com/permsync:VERSION
          args: [migrate]
          env:
            - name: PERMSYNC_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: permsync, key: database-url}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
        - name: permsync
          image: registry.example.com/permsync:VERSION
          restartPolicy: Always # this makes it a sidecar
          args: [serve, --listen, ":9187"]
          env:
            - name: PERMSYNC_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: permsync, key: database-url}
          ports:
            - {name: permsync, containerPort: 9187}
          # The application starts once this worker has finished its first pass, or stands by.
          startupProbe:
            httpGet: {path: /readyz, port: 9187}
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet: {path: /healthz, port: 9187}
            periodSeconds: 10
          # While this fails, the whole pod gets no traffic. Leave it out to serve on with the permissions in force.
          readinessProbe:
            httpGet: {path: /readyz, port: 9187}
            periodSeconds: 10
            failureThreshold: 6
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
      containers:
        - name: app
          image: registry.example.com/app:VERSION
