# What every case can refer to. The key is for these tests alone, and the certificates last until 2120.
apiVersion: v1
kind: Service
metadata: { name: web }
spec: { clusterIP: 10.96.0.1, ports: [{ name: http, port: 80 }] }
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: { name: web-0, labels: { kubernetes.io/service-name: web } }
addressType: IPv4
ports: [{ name: http, port: 8080 }]
endpoints: [{ addresses: [10.0.1.1] }, { addresses: [10.0.1.2] }]
---
apiVersion: v1
kind: Service
metadata: { name: next }
spec: { clusterIP: 10.96.0.2, ports: [{ name: http, port: 80 }] }
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: { name: next-0, labels: { kubernetes.io/service-name: next } }
addressType: IPv4
ports: [{ name: http, port: 8080 }]
endpoints: [{ addresses: [10.0.2.1] }]
---
apiVersion: v1
kind: Service
metadata: { name: web, namespace: red }
spec: { clusterIP: 10.96.0.3, ports: [{ name: http, port: 80 }] }
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: { name: web-0, namespace: red, labels: { kubernetes.io/service-name: web } }
addressType: IPv4
ports: [{ name: http, port: 8080 }]
endpoints: [{ addresses: [10.0.3.1] }]
---
apiVersion: v1
kind: Service
metadata: { name: web, namespace: blue }
spec: { clusterIP: 10.96.0.4, ports: [{ name: http, port: 80 }] }
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: { name: web-0, namespace: blue, labels: { kubernetes.io/service-name: web } }
addressType: IPv4
ports: [{ name: http, port: 8080 }]
endpoints: [{ addresses: [10.0.4.1] }]
---
apiVersion: v1
kind: Secret
metadata: { name: shop-tls }
type: kubernetes.io/tls
stringData:
  tls.crt: |
    -----BEGIN CERTIFICATE-----
    MIIBUzCB+qADAgECAgkB2/9phz9fZpEwCgYIKoZIzj0EAwIwFDESMBAGA1UEAxMJ
    Z29sZGVuLWNhMCAXDTIwMDEwMTAwMDAwMFoYDzIxMjAwMTAxMDAwMDAwWjAUMRIw
    EAYDVQQDEwlzaG9wLnRlc3QwWTATBgcqhkjOPQIBBggqhkjOPQMBBwNCAAS8tsPB
    CJ/OJBGmgvaUfw3aI1U/OTtRvuSq5RTQ3iH9ZswkdrKzrbqvnvKTSyzytrycFgBq
    WIpdPZpmIeq5ueGyozMwMTAMBgNVHRMBAf8EAjAAMCEGA1UdEQQaMBiCCXNob3Au
    dGVzdIILKi5zaG9wLnRlc3QwCgYIKoZIzj0EAwIDSAAwRQIhAM4PxWr4ueT7qhI8
    Qj4Zqsr6eGnGOD6UTxtAAoyRHPxlAiAhSGc2mSBuCwz9k4xLl/eJ7aLTazwB+Miu
    uxRLKf+AUg==
    -----END CERTIFICATE-----
  tls.key: |
    -----BEGIN PRIVATE KEY-----
    MIGHAgEAMBMGByqGSM49AgEGCCqGSM49AwEHBG0wawIBAQQg3/HcFAvoatNutXIv
    XZQ60IyR0kv04O9ZaIiUXx1AOLWhRANCAAS8tsPBCJ/OJBGmgvaUfw3aI1U/OTtR
    vuSq5RTQ3iH9ZswkdrKzrbqvnvKTSyzytrycFgBqWIpdPZpmIeq5ueGy
    -----END PRIVATE KEY-----
---
apiVersion: v1
kind: Secret
metadata: { name: ca }
stringData:
  ca.crt: |
    -----BEGIN CERTIFICATE-----
    MIIBMzCB2qADAgECAgkBPvbT0L1mbtcwCgYIKoZIzj0EAwIwFDESMBAGA1UEAxMJ
    Z29sZGVuLWNhMCAXDTIwMDEwMTAwMDAwMFoYDzIxMjAwMTAxMDAwMDAwWjAUMRIw
    EAYDVQQDEwlnb2xkZW4tY2EwWTATBgcqhkjOPQIBBggqhkjOPQMBBwNCAARc1G4X
    U32P3jTebXRWIwxawjrLngcmiZbF7dCCsI9GkH8XaReZIER/uoTTCRTufufQs8xw
    VSO9H/1ke8YhmOkMoxMwETAPBgNVHRMBAf8EBTADAQH/MAoGCCqGSM49BAMCA0gA
    MEUCIQDcwcw5HHpb42G+NZPcKn55kK+xtpXDI40yGaBQKeUh6wIgBeJQ9FC3SlGm
    WY7Ah/fwVqDGr1V40i4E00FG4wO/4Mo=
    -----END CERTIFICATE-----
