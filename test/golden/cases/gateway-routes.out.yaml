objects:
  GRPCRoute/default/orders:
    accepted: true
    problems:
      - "unresolved NotAllowedByListeners: spec.parentRefs[1]: no listener allows GRPCRoutes of namespace default"
    status:
      parents:
        - parentRef: {group: gateway.networking.k8s.io, kind: Gateway, name: edge, sectionName: http}
          controllerName: portico.dev/gateway-controller
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
        - parentRef: {group: gateway.networking.k8s.io, kind: Gateway, name: edge, sectionName: dns}
          controllerName: portico.dev/gateway-controller
          conditions:
            - type: Accepted
              status: "False"
              reason: NotAllowedByListeners
              message: "spec.parentRefs[1]: no listener allows GRPCRoutes of namespace default"
              observedGeneration: 1
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
    events: [Warning UnresolvedRefs]
  Gateway/default/edge:
    accepted: true
    status:
      addresses: []
      attachedListenerSets: 0
      conditions:
        - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
        - {type: Programmed, status: "True", reason: Programmed, message: "", observedGeneration: 1}
        - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
      listeners:
        - name: http
          supportedKinds:
            - {group: gateway.networking.k8s.io, kind: HTTPRoute}
            - {group: gateway.networking.k8s.io, kind: GRPCRoute}
          attachedRoutes: 2
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: Programmed, status: "True", reason: Programmed, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
            - {type: Conflicted, status: "False", reason: NoConflicts, message: "", observedGeneration: 1}
        - name: tls
          supportedKinds: [{group: gateway.networking.k8s.io, kind: TLSRoute}]
          attachedRoutes: 1
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: Programmed, status: "True", reason: Programmed, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
            - {type: Conflicted, status: "False", reason: NoConflicts, message: "", observedGeneration: 1}
        - name: dns
          supportedKinds: [{group: gateway.networking.k8s.io, kind: UDPRoute}]
          attachedRoutes: 1
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: Programmed, status: "True", reason: Programmed, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
            - {type: Conflicted, status: "False", reason: NoConflicts, message: "", observedGeneration: 1}
  GatewayClass//portico:
    accepted: true
    status:
      supportedFeatures:
        - {name: BackendTLSPolicy}
        - {name: BackendTLSPolicySANValidation}
        - {name: GRPCRoute}
        - {name: GRPCRouteNamedRouteRule}
        - {name: Gateway}
        - {name: GatewayAddressEmpty}
        - {name: GatewayBackendClientCertificate}
        - {name: GatewayFrontendClientCertificateValidation}
        - {name: GatewayFrontendClientCertificateValidationInsecureFallback}
        - {name: GatewayHTTPListenerIsolation}
        - {name: GatewayHTTPSListenerDetectMisdirectedRequests}
        - {name: GatewayInfrastructure}
        - {name: GatewayPort8080}
        - {name: GatewayStaticAddresses}
        - {name: HTTPRoute}
        - {name: HTTPRoute303RedirectStatusCode}
        - {name: HTTPRoute307RedirectStatusCode}
        - {name: HTTPRoute308RedirectStatusCode}
        - {name: HTTPRouteBackendProtocolH2C}
        - {name: HTTPRouteBackendProtocolWebSocket}
        - {name: HTTPRouteBackendRequestHeaderModification}
        - {name: HTTPRouteBackendTimeout}
        - {name: HTTPRouteCORS}
        - {name: HTTPRouteDestinationPortMatching}
        - {name: HTTPRouteHostRewrite}
        - {name: HTTPRouteMethodMatching}
        - {name: HTTPRouteNamedRouteRule}
        - {name: HTTPRouteParentRefPort}
        - {name: HTTPRoutePathRedirect}
        - {name: HTTPRoutePathRewrite}
        - {name: HTTPRoutePortRedirect}
        - {name: HTTPRouteQueryParamMatching}
        - {name: HTTPRouteRequestMirror}
        - {name: HTTPRouteRequestMultipleMirrors}
        - {name: HTTPRouteRequestPercentageMirror}
        - {name: HTTPRouteRequestTimeout}
        - {name: HTTPRouteResponseHeaderModification}
        - {name: HTTPRouteRetry}
        - {name: HTTPRouteRetryBackendTimeout}
        - {name: HTTPRouteRetryConnectionError}
        - {name: HTTPRouteSchemeRedirect}
        - {name: ListenerSet}
        - {name: ReferenceGrant}
        - {name: TCPRoute}
        - {name: TLSRoute}
        - {name: TLSRouteModeMixed}
        - {name: TLSRouteModeTerminate}
        - {name: UDPRoute}
      conditions: [{type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}]
  HTTPRoute/default/shop:
    accepted: false
    problems:
      - "error UnsupportedGuard: spec.rules[2].filters[0].type: Teleport is not a filter that Portico has for HTTPRoutes"
      - "unresolved RefNotPermitted in spec.rules[0]: spec.rules[0].backendRefs[1]: no ReferenceGrant in namespace red allows a reference to Service web"
    status:
      parents:
        - parentRef: {group: gateway.networking.k8s.io, kind: Gateway, name: edge}
          controllerName: portico.dev/gateway-controller
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - type: ResolvedRefs
              status: "False"
              reason: RefNotPermitted
              message: "spec.rules[0].backendRefs[1]: no ReferenceGrant in namespace red allows a reference to Service web"
              observedGeneration: 1
            - type: PartiallyInvalid
              status: "True"
              reason: UnsupportedValue
              message: "Dropped Rule: spec.rules[2].filters[0].type: Teleport is not a filter that Portico has for HTTPRoutes"
              observedGeneration: 1
    events: [Warning InvalidSpec, Warning UnresolvedRefs]
  TLSRoute/default/db:
    accepted: true
    status:
      parents:
        - parentRef: {group: gateway.networking.k8s.io, kind: Gateway, name: edge}
          controllerName: portico.dev/gateway-controller
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
  UDPRoute/default/dns:
    accepted: true
    problems:
      - "unresolved BackendNotFound in spec.rules[0]: spec.rules[0].backendRefs[0]: Service default/missing is not found"
      - "warning AcceptedWithWarnings: spec.useDefaultGateways: has no effect: a route must name its Gateway"
    status:
      parents:
        - parentRef: {group: gateway.networking.k8s.io, kind: Gateway, name: edge, port: 5353}
          controllerName: portico.dev/gateway-controller
          conditions:
            - type: Accepted
              status: "True"
              reason: Accepted
              message: "spec.useDefaultGateways: has no effect: a route must name its Gateway"
              observedGeneration: 1
            - type: ResolvedRefs
              status: "False"
              reason: BackendNotFound
              message: "spec.rules[0].backendRefs[0]: Service default/missing is not found"
              observedGeneration: 1
    events: [Warning UnresolvedRefs, Warning AcceptedWithWarnings]
entities:
  listeners Gateway/default/edge/dns:
    external_port: 5353
    group: default/edge
    port: 5353
    protocol: udp
  listeners Gateway/default/edge/http:
    external_port: 80
    group: default/edge
    port: http
    protocol: http
  listeners Gateway/default/edge/tls:
    external_port: 443
    group: default/edge
    hostname: "*.db.test"
    passthrough: true
    port: https
    protocol: tls
  routes GRPCRoute/default/orders/0.0:
    grpc: {method: {type: exact, value: List}, service: {type: exact, value: shop.Orders}}
    labels: {k8s/kind: GRPCRoute, k8s/name: orders, k8s/namespace: default}
    listeners: [Gateway/default/edge/http]
    name: default_orders_0
    specificity: [11, 4, 0]
    upstream_id: Service/default/web:80;gateway;grpc
  routes HTTPRoute/default/shop/0.0:
    attempt_timeout: 90
    enable_websocket: true
    filters:
      - {path: {replace: prefix, value: /v2}, type: url_rewrite}
      - {fraction: 0.25, type: mirror, upstream_id: Service/default/next:80;gateway}
      - {protocol: grpc, type: external_auth, upstream_id: Service/default/next:80;gateway;grpc}
      - absolute_timeout: 3600
        by: cookie
        name: portico-session-40794f32270b
        permanent: true
        type: session_persistence
    headers: [{name: x-tier, type: exact, value: gold}]
    hosts: [shop.test]
    labels: {k8s/kind: HTTPRoute, k8s/name: shop, k8s/namespace: default}
    listeners: [Gateway/default/edge/http]
    methods: [POST]
    name: default_shop_cart
    paths: [{path: /café, type: segments}]
    query: [{name: v, type: regex, value: "[12]"}]
    request_timeout: 120
    retry: {attempts: 2, backoff: 0.1, codes: [503]}
    specificity: [1, 1, 1]
    targets:
      - filters: [{remove: [Cookie], type: request_headers}]
        upstream_id: Service/default/web:80;gateway
        weight: 9
      - closed: "spec.rules[0].backendRefs[1]: no ReferenceGrant in namespace red allows a reference to Service web"
        closed_status: 500
        weight: 1
  routes HTTPRoute/default/shop/1.0:
    enable_websocket: true
    filters: [{scheme: https, status: 302, type: redirect}]
    hosts: [shop.test]
    labels: {k8s/kind: HTTPRoute, k8s/name: shop, k8s/namespace: default}
    listeners: [Gateway/default/edge/http]
    name: default_shop_1
    paths: [{path: /old, type: exact}]
    targets: [{closed: "spec.rules[1]: has no backend with a weight above 0", closed_status: 500, weight: 1}]
  routes HTTPRoute/default/shop/2.0:
    closed: "spec.rules[2].filters[0].type: Teleport is not a filter that Portico has for HTTPRoutes"
    closed_status: 500
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: HTTPRoute, k8s/name: shop, k8s/namespace: default}
    listeners: [Gateway/default/edge/http]
    name: default_shop_2
    paths: [{path: /later, type: segments}]
    upstream_id: Service/default/web:80;gateway
  stream_routes TLSRoute/default/db/0:
    labels: {k8s/kind: TLSRoute, k8s/name: db, k8s/namespace: default}
    listeners: [Gateway/default/edge/tls]
    name: default_db_0
    snis: [main.db.test]
    upstream_id: Service/default/web:80;tcp
  stream_routes UDPRoute/default/dns/0:
    labels: {k8s/kind: UDPRoute, k8s/name: dns, k8s/namespace: default}
    listeners: [Gateway/default/edge/dns]
    name: default_dns_0
    targets: [{closed: "spec.rules[0].backendRefs[0]: Service default/missing is not found", weight: 1}]
  upstreams Service/default/next:80;gateway:
    nodes: [{host: 10.0.2.1, port: 8080, weight: 100}]
  upstreams Service/default/next:80;gateway;grpc:
    nodes: [{host: 10.0.2.1, port: 8080, weight: 100}]
    scheme: grpc
  upstreams Service/default/web:80;gateway:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
  upstreams Service/default/web:80;gateway;grpc:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: grpc
  upstreams Service/default/web:80;tcp:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: tcp
