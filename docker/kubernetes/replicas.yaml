# Read-only caches of the primary, which take the evaluations. They hold the read token only.
apiVersion: v1
kind: Service
metadata:
  name: tangentd-replicas
spec:
  selector: {app: tangentd, role: replica}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tangentd-replicas
spec:
  selector:
    matchLabels: {app: tangentd, role: replica}
  template:
    metadata:
      labels: {app: tangentd, role: replica}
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
            - --follow=http://tangentd-primary:8080
            - --read-token-file=/secrets/read-token
            - --http-threads=1
            - --cache-memory=512M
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
          lifecycle:
            preStop: # Until the Service has stopped sending it new connections.
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /secrets, readOnly: true}
      volumes:
        - name: secrets
          secret:
            secretName: tangentd
            items:
              - {key: read-token, path: read-token}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: tangentd-replicas
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: tangentd-replicas}
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
