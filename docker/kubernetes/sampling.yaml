# Pods that run a simulation for one sampled job until it ends. The ConfigMap `tangentd-sampling` holds the
# job's id under the key `job`. For a simulation of your own, change the image and --command.
apiVersion: batch/v1
kind: Job
metadata:
  name: tangentd-sampling
spec:
  parallelism: 4
  backoffLimit: 20 # The points of a pod that dies go to the others when its leases end.
  template:
    metadata:
      labels: {app: tangentd, role: sampling}
    spec:
      restartPolicy: Never
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: simulation
          image: tangentd
          args:
            - work
            - $(JOB)
            - --url=http://tangentd-primary:8080
            - --token-file=/secrets/token
            - --command=sh /usr/local/share/tangentd/tumble.sh
          env:
            - name: JOB
              valueFrom:
                configMapKeyRef: {name: tangentd-sampling, key: job}
          resources:
            requests: {cpu: "1", memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /secrets, readOnly: true}
      volumes:
        - name: secrets
          secret: {secretName: tangentd}
