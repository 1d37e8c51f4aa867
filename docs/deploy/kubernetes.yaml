# kubectl create secret generic tsctsf --from-literal=controlToken=...
# kubectl apply -f kubernetes.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: tsctsf
data:
  tsctsf.yaml: |
    logFormat: json
    core:
      flavour: open5gs
      nrf: http://nrf:7777
      pcf: discover
---
# Headless, so that each replica has a name of its own for the Locations that it hands out.
apiVersion: v1
kind: Service
metadata:
  name: tsctsf
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: tsctsf}
  ports:
    - {name: sbi, port: 7777}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tsctsf
spec:
  serviceName: tsctsf
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: tsctsf}
  template:
    metadata:
      labels: {app: tsctsf}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: tsctsf
          image: tsctsf         # where you have pushed it
          imagePullPolicy: IfNotPresent
          ports:
            - {name: sbi, containerPort: 7777}
          env:
            - {name: POD, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
            - {name: NAMESPACE, valueFrom: {fieldRef: {fieldPath: metadata.namespace}}}
            - {name: TSCTSF_API_ROOT, value: "http://$(POD).tsctsf.$(NAMESPACE).svc:7777"}
            - name: TSCTSF_CONTROL_TOKEN
              valueFrom: {secretKeyRef: {name: tsctsf, key: controlToken}}
          volumeMounts:
            # Holds the sessions, and the NF instance id under which this replica registers.
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /etc/tsctsf.yaml, subPath: tsctsf.yaml, readOnly: true}
          startupProbe: {httpGet: {path: /healthz, port: sbi}, periodSeconds: 1, failureThreshold: 120}
          livenessProbe: {httpGet: {path: /healthz, port: sbi}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: sbi}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - {name: config, configMap: {name: tsctsf}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 2Gi}}
