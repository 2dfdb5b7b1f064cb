# External nodes, an ExternalName, a subset of Pods, and endpoints that are not ready.
apiVersion: apisix.apache.org/v2
kind: ApisixUpstream
metadata: { name: outside }
spec:
  externalNodes: [{ type: Domain, name: api.example.test, port: 8443, weight: 5 }]
  scheme: https
---
apiVersion: v1
kind: Service
metadata: { name: alias }
spec: { type: ExternalName, externalName: far.example.test }
---
apiVersion: apisix.apache.org/v2
kind: ApisixUpstream
metadata: { name: next }
spec:
  subsets: [{ name: new, labels: { version: v2 } }]
---
apiVersion: v1
kind: Pod
metadata: { name: next-b, labels: { version: v2 } }
spec: {}
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: { name: next-1, labels: { kubernetes.io/service-name: next } }
addressType: IPv4
ports: [{ name: http, port: 8080 }]
endpoints:
  - { addresses: [10.0.2.2], targetRef: { kind: Pod, namespace: default, name: next-b } }
  - { addresses: [10.0.2.3], conditions: { ready: false } }
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: shop }
spec:
  http:
    - name: outside
      match: { paths: [/a] }
      upstreams: [{ name: outside }]
    - name: alias
      match: { paths: [/b] }
      backends: [{ serviceName: alias, servicePort: 80 }]
    - name: subset
      match: { paths: [/c] }
      backends: [{ serviceName: next, servicePort: 80, subset: new }]
    - name: ready
      match: { paths: [/d] }
      backends: [{ serviceName: next, servicePort: 80 }]
