objects:
  Ingress/default/canary:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/orphan:
    accepted: true
    problems:
      - "warning AcceptedWithWarnings in spec.rules[0].http.paths[0]: spec.rules[0].http.paths[0].backend.service: gets no traffic; add an Ingress in this dialect that is not a canary, with the same host, path and pathType"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning AcceptedWithWarnings]
  Ingress/default/shop:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes Ingress/default/shop/0-0:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-0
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
      sticky-cookie:
        cookies:
          - {name: pod, path: /, upstream_id: Service/default/web:80;scheme=http}
          - {name: pod, path: /, upstream_id: canary.next.15350059f1d959616cc2cfe9}
        holds_upstream: true
      traffic-split:
        rules:
          - match: [{vars: [[http_x_next, ==, always]]}]
            weighted_upstreams: [{upstream_id: canary.next.15350059f1d959616cc2cfe9, weight: 1}]
          - {match: [{vars: [[http_x_next, ==, never]]}], weighted_upstreams: [{weight: 1}]}
          - weighted_upstreams: [{upstream_id: canary.next.15350059f1d959616cc2cfe9, weight: 20}, {weight: 80}]
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/web:80;scheme=http
  upstreams Service/default/next:80:
    nodes: [{host: 10.0.2.1, port: 8080, weight: 100}]
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
  upstreams Service/default/web:80;scheme=http:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
  upstreams canary.next.15350059f1d959616cc2cfe9:
    nodes: [{host: 10.0.2.1, port: 8080, weight: 100}]
    scheme: http
