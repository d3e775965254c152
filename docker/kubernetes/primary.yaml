# The one daemon that fits and stores. The Secret `tangentd` holds the keys `token` and `read-token`.
apiVersion: v1
kind: Service
metadata:
  name: tangentd-primary
spec:
  selector: {app: tangentd, role: primary}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tangentd-primary
spec:
  serviceName: tangentd-primary
  replicas: 1 # A database has one daemon.
  selector:
    matchLabels: {app: tangentd, role: primary}
  template:
    metadata:
      labels: {app: tangentd, role: primary}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: tangentd
          image: tangentd
          args:
            - serve
            - --token-file=/secrets/token
            - --read-token-file=/secrets/read-token
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /health, port: http}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /health, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /ready, port: http}
            periodSeconds: 2
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {memory: 4Gi} # The daemon sizes its own limits from this.
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: secrets, mountPath: /secrets, readOnly: true}
      volumes:
        - name: secrets
          secret: {secretName: tangentd}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce] # Block storage: SQLite's log does not work on a network file system.
        resources:
          requests: {storage: 20Gi}
