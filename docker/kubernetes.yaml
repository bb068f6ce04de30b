# Three pods of 20 devices. Device n (from 0) of pod p is at inkless-p.inkless, port 8631 + n.
#   kubectl apply -f docker/kubernetes.yaml
#   kubectl scale statefulset inkless --replicas 50
apiVersion: v1
kind: Secret
metadata:
  name: inkless
stringData:
  # Put your own here. While it is empty, each pod makes one up and logs it.
  token: ""
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: inkless
data:
  fleet.toml: |
    [[device]]
    profile = "office-mfp"
    count = 15

    [[device]]
    profile = "mono-laser"
    count = 5
---
apiVersion: v1
kind: Service
metadata:
  name: inkless
spec:
  # Headless: each pod gets a name, at which all of its ports answer.
  clusterIP: None
  selector:
    app.kubernetes.io/name: inkless
  ports:
    - name: ipp
      port: 8631
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: inkless
spec:
  serviceName: inkless
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: inkless
  template:
    metadata:
      labels:
        app.kubernetes.io/name: inkless
    spec:
      # A Service named inkless that has a cluster IP would set INKLESS_PORT to a URL.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 10
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: inkless
          image: inkless # Build it, and give the name by which your cluster pulls it.
          imagePullPolicy: IfNotPresent
          env:
            - name: INKLESS_IDENTITY
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: INKLESS_TOKEN
              valueFrom:
                secretKeyRef:
                  name: inkless
                  key: token
            - name: INKLESS_FLEET
              value: /etc/inkless/fleet.toml
            - name: INKLESS_NO_MDNS
              value: "true"
            - name: INKLESS_KEEP_BYTES # For each device.
              value: 100 MiB
          ports:
            - name: ipp
              containerPort: 8631
          startupProbe:
            httpGet: { path: /healthz, port: ipp }
            periodSeconds: 1
            failureThreshold: 120
          readinessProbe:
            httpGet: { path: /healthz, port: ipp }
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: ipp }
            timeoutSeconds: 10
          resources:
            requests: { cpu: 100m, memory: 128Mi }
            limits: { cpu: "2", memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: state, mountPath: /var/lib/inkless }
            - { name: fleet, mountPath: /etc/inkless, readOnly: true }
      volumes:
        - name: fleet
          configMap:
            name: inkless
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 4Gi
