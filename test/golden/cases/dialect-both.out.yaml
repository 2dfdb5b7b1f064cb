objects:
  Ingress/default/apisix:
    accepted: true
    problems:
      - "warning AcceptedWithWarnings: metadata.annotations.nginx.ingress.kubernetes.io/proxy-body-size: has no effect under class apisix; use class portico to have it read as ingress-nginx reads it"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning AcceptedWithWarnings]
  Ingress/default/clash:
    accepted: false
    problems:
      - "error UnsupportedGuard: metadata.annotations.k8s.apisix.apache.org/allowlist-source-range: needs the plugin ip-restriction, which the other dialect sets differently; keep to one dialect. It may guard access, so the Ingress answers 503 until it is removed, or waived with --nginx-waive allowlist-source-range"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning InvalidSpec]
  Ingress/default/portico:
    accepted: true
    problems:
      - "warning AcceptedWithWarnings: metadata.annotations.k8s.apisix.apache.org/enable-cors: has no effect, since the Ingress is read as ingress-nginx reads it; use a nginx.ingress.kubernetes.io/ annotation"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning AcceptedWithWarnings]
entities:
  routes Ingress/default/apisix/0-0:
    enable_websocket: true
    hosts: [b.test]
    labels: {k8s/kind: Ingress, k8s/name: apisix, k8s/namespace: default}
    name: default_apisix_0-0
    paths: [{path: /, type: segments}]
    plugins: {ip-restriction: {whitelist: [10.0.0.0/8]}, key-auth: {}}
    upstream_id: Service/default/web:80
  routes Ingress/default/clash/0-0:
    closed: "metadata.annotations.k8s.apisix.apache.org/allowlist-source-range: needs the plugin ip-restriction, which the other dialect sets differently; keep to one dialect. It may guard access, so the Ingress answers 503 until it is removed, or waived with --nginx-waive allowlist-source-range"
    enable_websocket: true
    hosts: [c.test]
    labels: {k8s/kind: Ingress, k8s/name: clash, k8s/namespace: default}
    name: default_clash_0-0
    owns_hosts: true
    paths: [{path: /, type: segments}]
    plugins:
      client-control: {max_body_size: 1048576}
      hsts: {}
      ip-restriction: {whitelist: [10.0.0.0/8]}
      nginx-headers: {}
      request-buffering: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/web:80;scheme=http
  routes Ingress/default/portico/0-0:
    enable_websocket: true
    hosts: [a.test]
    labels: {k8s/kind: Ingress, k8s/name: portico, k8s/namespace: default}
    name: default_portico_0-0
    owns_hosts: true
    paths: [{path: /, type: segments}]
    plugins:
      client-control: {max_body_size: 1048576}
      hsts: {}
      ip-restriction: {whitelist: [10.0.0.0/8]}
      key-auth: {}
      nginx-headers: {}
      request-buffering: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/web:80;scheme=http
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
  upstreams Service/default/web:80;scheme=http:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
