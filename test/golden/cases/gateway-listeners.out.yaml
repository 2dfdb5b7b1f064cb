objects:
  Gateway/default/edge:
    accepted: true
    problems:
      - "unresolved InvalidCACertificateRef: spec.tls.frontend.perPort[0].tls.validation.caCertificateRefs[0]: ConfigMap default/gone is not found"
      - "unresolved UnsupportedProtocol in spec.listeners[2]: spec.listeners[2].protocol: must be one of HTTP, HTTPS, TLS, TCP, UDP"
      - "warning AcceptedWithWarnings: spec.defaultScope: has no effect: a route must name its Gateway"
    status:
      addresses: []
      attachedListenerSets: 1
      conditions:
        - type: Accepted
          status: "True"
          reason: ListenersNotValid
          message: "1 of 3 listeners are valid; spec.defaultScope: has no effect: a route must name its Gateway"
          observedGeneration: 1
        - {type: Programmed, status: "True", reason: Programmed, message: "", observedGeneration: 1}
        - type: ResolvedRefs
          status: "False"
          reason: ListenersNotResolved
          message: "spec.tls.frontend.perPort[0].tls.validation.caCertificateRefs[0]: ConfigMap default/gone is not found"
          observedGeneration: 1
      listeners:
        - name: shop
          supportedKinds:
            - {group: gateway.networking.k8s.io, kind: HTTPRoute}
            - {group: gateway.networking.k8s.io, kind: GRPCRoute}
          attachedRoutes: 0
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: Programmed, status: "True", reason: Programmed, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
            - {type: Conflicted, status: "False", reason: NoConflicts, message: "", observedGeneration: 1}
        - name: no-ca
          supportedKinds:
            - {group: gateway.networking.k8s.io, kind: HTTPRoute}
            - {group: gateway.networking.k8s.io, kind: GRPCRoute}
          attachedRoutes: 0
          conditions:
            - type: Accepted
              status: "False"
              reason: NoValidCACertificate
              message: no CA for client certificates is usable
              observedGeneration: 1
            - type: Programmed
              status: "False"
              reason: Invalid
              message: no CA for client certificates is usable
              observedGeneration: 1
            - type: ResolvedRefs
              status: "False"
              reason: InvalidCACertificateRef
              message: "spec.tls.frontend.perPort[0].tls.validation.caCertificateRefs[0]: ConfigMap default/gone is not found"
              observedGeneration: 1
            - {type: Conflicted, status: "False", reason: NoConflicts, message: "", observedGeneration: 1}
        - name: sctp
          supportedKinds: []
          attachedRoutes: 0
          conditions:
            - type: Accepted
              status: "False"
              reason: UnsupportedProtocol
              message: "spec.listeners[2].protocol: must be one of HTTP, HTTPS, TLS, TCP, UDP"
              observedGeneration: 1
            - type: Programmed
              status: "False"
              reason: Invalid
              message: "spec.listeners[2].protocol: must be one of HTTP, HTTPS, TLS, TCP, UDP"
              observedGeneration: 1
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
            - {type: Conflicted, status: "False", reason: NoConflicts, message: "", observedGeneration: 1}
    events: [Warning UnresolvedRefs, Warning AcceptedWithWarnings]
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
  ListenerSet/default/more:
    accepted: true
    problems:
      - "unresolved HostnameConflict in spec.listeners[0]: spec.listeners[0]: another listener on TCP port 443 has the same hostname"
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: ListenersNotValid
          message: 1 of 2 listeners are valid
          observedGeneration: 1
        - {type: Programmed, status: "True", reason: Programmed, message: "", observedGeneration: 1}
      listeners:
        - name: twin
          supportedKinds: [{group: gateway.networking.k8s.io, kind: TLSRoute}]
          attachedRoutes: 0
          conditions:
            - type: Accepted
              status: "False"
              reason: HostnameConflict
              message: another listener on TCP port 443 has the same hostname
              observedGeneration: 1
            - type: Programmed
              status: "False"
              reason: HostnameConflict
              message: another listener on TCP port 443 has the same hostname
              observedGeneration: 1
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
            - type: Conflicted
              status: "True"
              reason: HostnameConflict
              message: another listener on TCP port 443 has the same hostname
              observedGeneration: 1
        - name: plain
          supportedKinds:
            - {group: gateway.networking.k8s.io, kind: HTTPRoute}
            - {group: gateway.networking.k8s.io, kind: GRPCRoute}
          attachedRoutes: 0
          conditions:
            - {type: Accepted, status: "True", reason: Accepted, message: "", observedGeneration: 1}
            - {type: Programmed, status: "True", reason: Programmed, message: "", observedGeneration: 1}
            - {type: ResolvedRefs, status: "True", reason: ResolvedRefs, message: "", observedGeneration: 1}
            - {type: Conflicted, status: "False", reason: NoConflicts, message: "", observedGeneration: 1}
    events: [Warning UnresolvedRefs]
  ListenerSet/red/foreign:
    accepted: true
    problems: ["unresolved NotAllowed: spec.parentRef: the Gateway's allowedListeners leave out namespace red"]
    status:
      conditions:
        - type: Accepted
          status: "False"
          reason: NotAllowed
          message: "spec.parentRef: the Gateway's allowedListeners leave out namespace red"
          observedGeneration: 1
        - type: Programmed
          status: "False"
          reason: NotAllowed
          message: "spec.parentRef: the Gateway's allowedListeners leave out namespace red"
          observedGeneration: 1
      listeners: []
    events: [Warning UnresolvedRefs]
entities:
  listeners Gateway/default/edge/no-ca:
    certificates: []
    client_validation: {ca: ""}
    external_port: 8443
    group: default/edge
    hostname: shop.test
    port: 8443
    protocol: https
  listeners Gateway/default/edge/shop:
    certificates: [{cert: <CERTIFICATE f756fe41>, key: <PRIVATE KEY 2c704bce>}]
    client_validation: {ca: <CERTIFICATE 214487fb>}
    external_port: 443
    group: default/edge
    hostname: shop.test
    port: https
    protocol: https
  listeners ListenerSet/default/more/plain:
    external_port: 80
    group: default/edge
    port: http
    protocol: http
