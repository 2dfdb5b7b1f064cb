# Matches, filters and backends of each kind of route.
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
  listeners:
    - { name: http, protocol: HTTP, port: 80 }
    - { name: tls, protocol: TLS, port: 443, hostname: '*.db.test', tls: { mode: Passthrough } }
    - { name: dns, protocol: UDP, port: 5353 }
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: { name: shop }
spec:
  parentRefs: [{ name: edge }]
  hostnames: [shop.test]
  rules:
    - name: cart
      matches:
        - path: { value: /caf%C3%A9 }
          method: POST
          headers: [{ name: X-Tier, value: gold }]
          queryParams: [{ name: v, type: RegularExpression, value: '[12]' }]
      filters:
        - { type: URLRewrite, urlRewrite: { path: { type: ReplacePrefixMatch, replacePrefixMatch: /v2 } } }
        - { type: RequestMirror, requestMirror: { backendRef: { name: next, port: 80 }, percent: 25 } }
        - { type: ExternalAuth, externalAuth: { protocol: GRPC, grpc: {}, backendRef: { name: next, port: 80 } } }
      backendRefs:
        - name: web
          port: 80
          weight: 9
          filters: [{ type: RequestHeaderModifier, requestHeaderModifier: { remove: [Cookie] } }]
        - { name: web, namespace: red, port: 80 }
      timeouts: { request: 2m, backendRequest: 90s }
      retry: { attempts: 2, codes: [503], backoff: 100ms }
      sessionPersistence: { absoluteTimeout: 1h, cookieConfig: { lifetimeType: Permanent } }
    - matches: [{ path: { type: Exact, value: /old } }]
      filters: [{ type: RequestRedirect, requestRedirect: { scheme: https } }]
    - matches: [{ path: { value: /later } }]
      filters: [{ type: Teleport }]
      backendRefs: [{ name: web, port: 80 }]
---
apiVersion: gateway.networking.k8s.io/v1
kind: GRPCRoute
metadata: { name: orders }
spec:
  parentRefs: [{ name: edge, sectionName: http }, { name: edge, sectionName: dns }, { name: theirs }]
  rules:
    - matches: [{ method: { service: shop.Orders, method: List } }]
      backendRefs: [{ name: web, port: 80 }]
---
apiVersion: gateway.networking.k8s.io/v1
kind: TLSRoute
metadata: { name: db }
spec:
  parentRefs: [{ name: edge }]
  hostnames: [main.db.test]
  rules: [{ backendRefs: [{ name: web, port: 80 }] }]
---
apiVersion: gateway.networking.k8s.io/v1alpha2
kind: UDPRoute
metadata: { name: dns }
spec:
  parentRefs: [{ name: edge, port: 5353 }]
  useDefaultGateways: All
  rules: [{ backendRefs: [{ name: missing, port: 53 }] }]
