# The workers only: Kafka and Prometheus are the cluster's own. Set the brokers and the image, then
#   kubectl apply -f deploy/kubernetes
apiVersion: v1
kind: ConfigMap
metadata:
  name: fou-stream
data:
  config.toml: |
    [kafka]
    brokers = "kafka:9092"
    topic = "ticks"

    [service]
    listen = "0.0.0.0:9464"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fou-stream
spec:
  replicas: 2  # up to the topic's number of partitions
  selector:
    matchLabels: {app: fou-stream}
  template:
    metadata:
      labels: {app: fou-stream}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: estimator
          image: fou-stream/estimator:1.3.0
          ports:
            - {name: metrics, containerPort: 9464}
          env:
            - name: FOU_STREAM_KAFKA__PASSWORD
              valueFrom:
                secretKeyRef: {name: fou-stream, key: password, optional: true}
          volumeMounts:
            - {name: config, mountPath: /etc/fou-stream, readOnly: true}
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            initialDelaySeconds: 15
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 600Mi}
            limits: {memory: 1536Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - name: config
          configMap: {name: fou-stream}
---
# Headless, so that Prometheus finds each worker, ready or not.
apiVersion: v1
kind: Service
metadata:
  name: estimator
  labels: {app: fou-stream}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: fou-stream}
  ports:
    - {name: metrics, port: 9464}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: fou-stream
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: fou-stream}
