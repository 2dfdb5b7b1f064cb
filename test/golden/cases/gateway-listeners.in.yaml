# Listeners that serve, that conflict and that lack something, on a Gateway and its ListenerSets.
apiVersion: gateway.networking.k8s.io/v1
kind: GatewayClass
metadata: { name: portico }
spec: { controllerName: portico.dev/gateway-controller }
---
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata: { name: edge }
spec:
  gatewayClassName: portico
  defaultScope: All
  allowedListeners: { namespaces: { from: Same } }
  tls:
    frontend:
      default: { validation: { caCertificateRefs: [{ group: '', kind: Secret, name: ca }] } }
      perPort: [{ port: 8443, tls: { validation: { caCertificateRefs: [{ group: '', kind: ConfigMap, name: gone }] } } }]
  listeners:
    - { name: shop, protocol: HTTPS, port: 443, hostname: shop.test, tls: { certificateRefs: [{ name: shop-tls }] } }
    - { name: no-ca, protocol: HTTPS, port: 8443, hostname: shop.test, tls: { certificateRefs: [{ name: shop-tls }] } }
    - { name: sctp, protocol: SCTP, port: 9 }
---
apiVersion: gateway.networking.k8s.io/v1
kind: ListenerSet
metadata: { name: more }
spec:
  parentRef: { name: edge }
  listeners:
    - { name: twin, protocol: TLS, port: 443, hostname: shop.test, tls: { mode: Passthrough } }
    - { name: plain, protocol: HTTP, port: 80 }
---
apiVersion: gateway.networking.k8s.io/v1
kind: ListenerSet
metadata: { name: foreign, namespace: red }
spec:
  parentRef: { name: edge, namespace: default }
  listeners: [{ name: plain, protocol: HTTP, port: 80, hostname: red.test }]
