objects:
  BackendTrafficPolicy/default/a-first:
    accepted: true
    status:
      ancestors:
        - ancestorRef: {group: gateway.networking.k8s.io, kind: Gateway, namespace: default, name: edge}
          controllerName: portico.dev/gateway-controller
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
        - ancestorRef: {group: networking.k8s.io, kind: IngressClass, name: apisix}
          controllerName: portico.dev/gateway-controller
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
  BackendTrafficPolicy/default/b-second:
    accepted: true
    problems:
      - "warning Conflicted: spec.targetRefs[0]: has no effect: BackendTrafficPolicy default/a-first is older and has the same target"
    status:
      ancestors:
        - ancestorRef: {group: gateway.networking.k8s.io, kind: Gateway, namespace: default, name: edge}
          controllerName: portico.dev/gateway-controller
          conditions:
            - type: Accepted
              status: "False"
              reason: Conflicted
              message: "spec.targetRefs[0]: has no effect: BackendTrafficPolicy default/a-first is older and has the same target"
              observedGeneration: 1
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
        - ancestorRef: {group: networking.k8s.io, kind: IngressClass, name: apisix}
          controllerName: portico.dev/gateway-controller
          conditions:
            - type: Accepted
              status: "False"
              reason: Conflicted
              message: "spec.targetRefs[0]: has no effect: BackendTrafficPolicy default/a-first is older and has the same target"
              observedGeneration: 1
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
    events: [Warning AcceptedWithWarnings]
  Consumer/default/ann:
    accepted: true
    problems: ["unresolved UnresolvedRefs: spec.credentials[1].secretRef: Secret default/lost is not found"]
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: Accepted
          message: Portico has accepted the spec
          observedGeneration: 1
        - type: ResolvedRefs
          status: "False"
          reason: UnresolvedRefs
          message: "spec.credentials[1].secretRef: Secret default/lost is not found"
          observedGeneration: 1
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
          attachedRoutes: 1
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: Programmed, status: "True", reason: Programmed, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
            - {type: Conflicted, status: "False", reason: NoConflicts, message: "", observedGeneration: 1}
        - name: db
          supportedKinds: [{group: gateway.networking.k8s.io, kind: TCPRoute}]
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
  GatewayProxy/default/edge:
    accepted: true
    problems:
      - "warning AcceptedWithWarnings: spec.provider: is not needed: Portico serves traffic itself, and calls no control plane"
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: AcceptedWithWarnings
          message: "spec.provider: is not needed: Portico serves traffic itself, and calls no control plane"
          observedGeneration: 1
        - type: ResolvedRefs
          status: "True"
          reason: ResolvedRefs
          message: Portico has resolved all references
          observedGeneration: 1
    events: [Warning AcceptedWithWarnings]
  HTTPRoute/default/shop:
    accepted: true
    problems:
      - "unresolved UnresolvedRefs in spec.rules[1]: spec.rules[1].filters[0].extensionRef: PluginConfig default/lost is not found"
    status:
      parents:
        - parentRef: {group: gateway.networking.k8s.io, kind: Gateway, name: edge, sectionName: http}
          controllerName: portico.dev/gateway-controller
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - type: ResolvedRefs
              status: "False"
              reason: UnresolvedRefs
              message: "spec.rules[1].filters[0].extensionRef: PluginConfig default/lost is not found"
              observedGeneration: 1
    events: [Warning UnresolvedRefs]
  HTTPRoutePolicy/default/staff:
    accepted: true
    status:
      ancestors:
        - ancestorRef: {group: gateway.networking.k8s.io, kind: Gateway, namespace: default, name: edge}
          controllerName: portico.dev/gateway-controller
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
        - ancestorRef: {group: networking.k8s.io, kind: IngressClass, name: apisix}
          controllerName: portico.dev/gateway-controller
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
  Ingress/default/site:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  L4RoutePolicy/default/http-only:
    accepted: false
    problems:
      - "error InvalidPluginConfig: spec.plugins[0].config: does not run on a stream route; these do: ip-restriction, limit-conn, mqtt-proxy, prometheus, syslog, traffic-split"
    status:
      ancestors:
        - ancestorRef: {group: gateway.networking.k8s.io, kind: Gateway, namespace: default, name: edge}
          controllerName: portico.dev/gateway-controller
          conditions:
            - type: Accepted
              status: "False"
              reason: Invalid
              message: "spec.plugins[0].config: does not run on a stream route; these do: ip-restriction, limit-conn, mqtt-proxy, prometheus, syslog, traffic-split"
              observedGeneration: 1
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
    events: [Warning InvalidSpec]
  PluginConfig/default/members:
    accepted: true
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: Accepted
          message: Portico has accepted the spec
          observedGeneration: 1
        - type: ResolvedRefs
          status: "True"
          reason: ResolvedRefs
          message: Portico has resolved all references
          observedGeneration: 1
  TCPRoute/default/db:
    accepted: true
    problems: ["unresolved UnresolvedRefs: L4RoutePolicy default/http-only cannot be used; see its status"]
    status:
      parents:
        - parentRef: {group: gateway.networking.k8s.io, kind: Gateway, name: edge, sectionName: db}
          controllerName: portico.dev/gateway-controller
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - type: ResolvedRefs
              status: "False"
              reason: UnresolvedRefs
              message: L4RoutePolicy default/http-only cannot be used; see its status
              observedGeneration: 1
    events: [Warning UnresolvedRefs]
entities:
  consumers default_ann:
    labels: {k8s/kind: Consumer, k8s/name: ann, k8s/namespace: default}
    listener_groups: [default/edge]
    plugins: {}
    username: default_ann
  credentials default_ann/credentials/a%2Fb:
    id: default_ann/credentials/a%2Fb
    plugins: {key-auth: {key: one}}
  global_rules GatewayProxy/default/edge:
    labels: {k8s/kind: GatewayProxy, k8s/name: edge, k8s/namespace: default}
    listener_groups: [default/edge]
    plugins: {request-id: {}}
  listeners Gateway/default/edge/db:
    external_port: 5432
    group: default/edge
    port: 5432
    protocol: tcp
  listeners Gateway/default/edge/http:
    external_port: 80
    group: default/edge
    port: http
    protocol: http
  plugin_metadata http-logger:
    log_format: {host: $host}
  routes HTTPRoute/default/shop/0.0:
    enable_websocket: true
    labels: {k8s/kind: HTTPRoute, k8s/name: shop, k8s/namespace: default}
    listeners: [Gateway/default/edge/http]
    name: default_shop_members
    paths: [{path: /, type: segments}]
    plugins: {key-auth: {}}
    priority: 10
    upstream_id: Service/default/web:80;gateway
    vars: [[http_x_team, ==, staff]]
  routes HTTPRoute/default/shop/1.0:
    closed: "spec.rules[1].filters[0].extensionRef: PluginConfig default/lost is not found"
    closed_status: 500
    enable_websocket: true
    labels: {k8s/kind: HTTPRoute, k8s/name: shop, k8s/namespace: default}
    listeners: [Gateway/default/edge/http]
    name: default_shop_1
    paths: [{path: /lost, type: segments}]
    upstream_id: Service/default/web:80;gateway
  routes Ingress/default/site/0-0:
    enable_websocket: true
    hosts: [site.test]
    labels: {k8s/kind: Ingress, k8s/name: site, k8s/namespace: default}
    name: default_site_0-0
    paths: [{path: /, type: segments}]
    priority: 10
    upstream_id: Service/default/web:80
    vars: [[http_x_team, ==, staff]]
  stream_routes TCPRoute/default/db/0:
    closed: L4RoutePolicy default/http-only cannot be used; see its status
    labels: {k8s/kind: TCPRoute, k8s/name: db, k8s/namespace: default}
    listeners: [Gateway/default/edge/db]
    name: default_db_0
    upstream_id: Service/default/next:80;tcp;gateway
  upstreams Service/default/next:80;tcp;gateway:
    nodes: [{host: 10.0.2.1, port: 8080, weight: 100}]
    scheme: tcp
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    retries: 2
    timeout: {connect: 60, read: 5, send: 60}
  upstreams Service/default/web:80;gateway:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    retries: 2
    timeout: {connect: 60, read: 5, send: 60}
