# Kinds and versions that are not read.
apiVersion: gateway.networking.x-k8s.io/v1alpha1
kind: XBackendTrafficPolicy
metadata: { name: modern }
spec: {}
---
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: { name: guard }
spec: {}
---
apiVersion: extensions/v1beta1
kind: Ingress
metadata: { name: old }
spec: {}
---
apiVersion: apisix.apache.org/v2
kind: ApisixRuote
metadata: { name: misspelt }
spec:
  http: []
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: quiet }
spec: {}
