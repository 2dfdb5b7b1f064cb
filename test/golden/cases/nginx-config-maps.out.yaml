objects:
  ConfigMap/default/nginx:
    accepted: true
    problems: ["warning AcceptedWithWarnings: data.worker-processes: has no effect: use --workers"]
  ConfigMap/default/tcp:
    accepted: false
    problems: ["error UnsupportedGuard: data.5433: is not served; write it as NAMESPACE/SERVICE:PORT"]
  ConfigMap/default/udp:
    accepted: true
  Ingress/default/plain:
    accepted: true
    problems:
      - "warning AcceptedWithWarnings: --nginx-configmap data.block-cidrs: does not guard this Ingress, which has no annotation of ingress-nginx; add one, or use a class of --nginx-class"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning AcceptedWithWarnings]
  Ingress/default/shop:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes Ingress/default/plain/0-0:
    enable_websocket: true
    hosts: [plain.test]
    labels: {k8s/kind: Ingress, k8s/name: plain, k8s/namespace: default}
    name: default_plain_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  routes Ingress/default/shop/0-0:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-0
    owns_hosts: true
    paths: [{path: /, type: segments}]
    plugins:
      client-control: {max_body_size: 1048576}
      gzip:
        min_length: 256
        types:
          - text/html
          - application/atom+xml
          - application/javascript
          - application/x-javascript
          - application/json
          - application/rss+xml
          - application/vnd.ms-fontobject
          - application/x-font-ttf
          - application/x-web-app-manifest+json
          - application/xhtml+xml
          - application/xml
          - font/opentype
          - image/svg+xml
          - image/x-icon
          - text/css
          - text/javascript
          - text/plain
          - text/x-component
        vary: true
      hsts: {}
      ip-restriction: {blacklist: [192.0.2.0/24]}
      nginx-headers: {}
      request-buffering: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
      response-rewrite: {headers: {set: {X-Frame-Options: DENY}}}
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/web:80;scheme=http
  stream_routes ConfigMap/default/tcp/tcp-5432:
    labels: {k8s/kind: ConfigMap, k8s/name: tcp, k8s/namespace: default}
    server_port: 5432
    transport: tcp
    upstream_id: Service/default/web:80;tcp
  stream_routes ConfigMap/default/udp/udp-5353:
    labels: {k8s/kind: ConfigMap, k8s/name: udp, k8s/namespace: default}
    server_port: 5353
    transport: udp
    upstream_id: Service/default/next:80;udp
  upstreams Service/default/next:80;udp:
    nodes: [{host: 10.0.2.1, port: 8080, weight: 100}]
    scheme: udp
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
  upstreams Service/default/web:80;scheme=http:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
  upstreams Service/default/web:80;tcp:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: tcp
