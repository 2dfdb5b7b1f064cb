# APISIX's v1alpha1 kinds, on an HTTPRoute and on an Ingress.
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
  infrastructure: { parametersRef: { group: apisix.apache.org, kind: GatewayProxy, name: edge } }
  listeners: [{ name: http, protocol: HTTP, port: 80 }, { name: db, protocol: TCP, port: 5432 }]
---
apiVersion: apisix.apache.org/v1alpha1
kind: GatewayProxy
metadata: { name: edge }
spec:
  provider: { type: ControlPlane, controlPlane: { endpoints: ["http://admin.test"] } }
  plugins: [{ name: request-id, enabled: true }, { name: cors, enabled: false }]
  pluginMetadata: { http-logger: { log_format: { host: $host } } }
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: { name: shop }
spec:
  parentRefs: [{ name: edge, sectionName: http }]
  rules:
    - name: members
      filters: [{ type: ExtensionRef, extensionRef: { group: apisix.apache.org, kind: PluginConfig, name: members } }]
      backendRefs: [{ name: web, port: 80 }]
    - matches: [{ path: { value: /lost } }]
      filters: [{ type: ExtensionRef, extensionRef: { group: apisix.apache.org, kind: PluginConfig, name: lost } }]
      backendRefs: [{ name: web, port: 80 }]
---
apiVersion: apisix.apache.org/v1alpha1
kind: PluginConfig
metadata: { name: members }
spec: { plugins: [{ name: key-auth }] }
---
apiVersion: apisix.apache.org/v1alpha1
kind: Consumer
metadata: { name: ann }
spec:
  gatewayRef: { name: edge }
  credentials:
    - { type: key-auth, name: a/b, config: { key: one } }
    - { type: basic-auth, secretRef: { name: lost } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: site }
spec:
  ingressClassName: apisix
  rules:
    - host: site.test
      http: { paths: [{ path: /, pathType: Prefix, backend: { service: { name: web, port: { number: 80 } } } }] }
---
apiVersion: apisix.apache.org/v1alpha1
kind: HTTPRoutePolicy
metadata: { name: staff }
spec:
  targetRefs:
    - { group: gateway.networking.k8s.io, kind: HTTPRoute, name: shop, sectionName: members }
    - { group: networking.k8s.io, kind: Ingress, name: site }
  priority: 10
  vars: [[http_x_team, ==, staff]]
---
apiVersion: apisix.apache.org/v1alpha1
kind: BackendTrafficPolicy
metadata: { name: a-first }
spec: { targetRefs: [{ group: "", kind: Service, name: web }], retries: 2, timeout: { read: 5s } }
---
apiVersion: apisix.apache.org/v1alpha1
kind: BackendTrafficPolicy
metadata: { name: b-second }
spec: { targetRefs: [{ group: "", kind: Service, name: web }], retries: 9 }
---
apiVersion: gateway.networking.k8s.io/v1
kind: TCPRoute
metadata: { name: db }
spec: { parentRefs: [{ name: edge, sectionName: db }], rules: [{ backendRefs: [{ name: next, port: 80 }] }] }
---
apiVersion: apisix.apache.org/v1alpha1
kind: L4RoutePolicy
metadata: { name: http-only }
spec: { targetRefs: [{ group: gateway.networking.k8s.io, kind: TCPRoute, name: db }], plugins: [{ name: cors }] }
