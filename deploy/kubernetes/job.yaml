# One run on the cluster of cluster.yaml. A pod that replaces a lost one resumes from the checkpoint.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: dqtree-run
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: dqtree-infer
spec:
  backoffLimit: 3
  template:
    metadata:
      labels: {dask.org/cluster-name: dqtree}  # the NetworkPolicy lets it in
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: client
          image: dqtree:local
          args: [dqtree, infer, "s3://my-bucket/genes.zarr", --scheduler, "tls://dqtree-scheduler:8786",
                 --timeout, "120", --checkpoint, /results/checkpoint, --report, /results/report.json]
          env:
            - {name: DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION, value: "True"}
            - {name: DASK_DISTRIBUTED__COMM__TLS__CA_FILE, value: /tls/ca.pem}
            - {name: DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT, value: /tls/client.pem}
            - {name: DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY, value: /tls/client.key}
          envFrom:
            - secretRef: {name: dqtree-s3}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            - {name: results, mountPath: /results}
      volumes:
        - name: tls
          secret:
            secretName: dqtree-tls
            defaultMode: 288  # 0440
            items:
              - {key: ca.pem, path: ca.pem}
              - {key: client.pem, path: client.pem}
              - {key: client.key, path: client.key}
        - {name: tmp, emptyDir: {}}
        - name: results
          persistentVolumeClaim: {claimName: dqtree-run}
