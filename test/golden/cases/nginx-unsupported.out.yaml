objects:
  Ingress/default/invalid:
    accepted: false
    problems:
      - 'error InvalidSpec: metadata.annotations.nginx.ingress.kubernetes.io/whitelist-source-range: "office" is neither an address nor a CIDR range; correct it'
      - "error InvalidPluginConfig: metadata.annotations.nginx.ingress.kubernetes.io/whitelist-source-range: must be an IP address or a CIDR range"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning InvalidSpec]
  Ingress/default/refused:
    accepted: false
    problems:
      - "error UnsupportedGuard: metadata.annotations.nginx.ingress.kubernetes.io/server-snippet: cannot be translated at line 1: js_content is not supported; replace it with annotations or plugins. It may guard access, so the Ingress answers 503 until it is removed, or waived with --nginx-waive server-snippet:js_content"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning InvalidSpec]
  Ingress/default/waived:
    accepted: true
    problems:
      - "warning AcceptedWithWarnings: metadata.annotations.nginx.ingress.kubernetes.io/enable-modsecurity: is waived, so the Ingress serves without it. It needs ModSecurity; put a web application firewall in front"
      - "warning AcceptedWithWarnings: metadata.annotations.nginx.ingress.kubernetes.io/proxy-buffering: has no effect without limit-rate, since replies always stream; remove it"
      - "warning AcceptedWithWarnings: metadata.annotations.nginx.ingress.kubernetes.io/proxy-read-timeout: is ignored, and the default applies; make it a whole number from 1 to 999999999, with no unit"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning AcceptedWithWarnings]
entities:
  routes Ingress/default/invalid/0-0:
    closed: 'metadata.annotations.nginx.ingress.kubernetes.io/whitelist-source-range: "office" is neither an address nor a CIDR range; correct it'
    enable_websocket: true
    hosts: [c.test]
    labels: {k8s/kind: Ingress, k8s/name: invalid, k8s/namespace: default}
    name: default_invalid_0-0
    owns_hosts: true
    paths: [{path: /, type: segments}]
  routes Ingress/default/refused/0-0:
    closed: "metadata.annotations.nginx.ingress.kubernetes.io/server-snippet: cannot be translated at line 1: js_content is not supported; replace it with annotations or plugins. It may guard access, so the Ingress answers 503 until it is removed, or waived with --nginx-waive server-snippet:js_content"
    hosts: [a.test]
    labels: {k8s/kind: Ingress, k8s/name: refused, k8s/namespace: default}
    name: default_refused_0-0
    owns_hosts: true
    paths: [{path: /, type: segments}]
  routes Ingress/default/waived/0-0:
    enable_websocket: true
    hosts: [b.test]
    labels: {k8s/kind: Ingress, k8s/name: waived, k8s/namespace: default}
    name: default_waived_0-0
    owns_hosts: true
    paths: [{path: /, type: segments}]
    plugins:
      client-control: {max_body_size: 1048576}
      hsts: {}
      nginx-headers: {}
      request-buffering: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/web:80;scheme=http
  upstreams Service/default/web:80;scheme=http:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
