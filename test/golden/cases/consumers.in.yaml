# Credentials inline and from a Secret, a missing Secret, and a key that is taken.
apiVersion: v1
kind: Secret
metadata: { name: bob }
stringData:
  username: bob
  password: hunter
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata: { name: ann, creationTimestamp: '2020-01-01T00:00:00Z' }
spec:
  authParameter: { keyAuth: { value: { key: open } } }
  plugins: [{ name: limit-count, enable: true, config: { count: 5, time_window: 1 } }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata: { name: bob }
spec:
  authParameter: { basicAuth: { secretRef: { name: bob } } }
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata: { name: cat }
spec:
  authParameter: { jwtAuth: { secretRef: { name: absent } } }
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata: { name: copy, creationTimestamp: '2021-01-01T00:00:00Z' }
spec:
  authParameter: { keyAuth: { value: { key: open } } }
