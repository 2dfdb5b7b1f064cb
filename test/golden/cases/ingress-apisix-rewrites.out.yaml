objects:
  Ingress/default/shop:
    accepted: true
    problems:
      - 'warning AcceptedWithWarnings: metadata.annotations.k8s.apisix.apache.org/enable-websockets: unknown annotation; did you mean "enable-websocket"?'
      - "warning AcceptedWithWarnings: metadata.annotations.k8s.apisix.apache.org/upstream-read-timeout: has no effect since it is not a positive number of seconds, or a duration such as 500ms"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning AcceptedWithWarnings]
entities:
  routes Ingress/default/shop/0-0:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-0
    plugins:
      cors: {allow_origins: https://app.test}
      proxy-rewrite: {regex_uri: [^/v1/(.*), /$1]}
      response-rewrite: {headers: {set: {Cache-Control: "no-cache, no-store"}}}
    priority: 1
    upstream_id: Service/red/web:80;scheme=https;retries=0
    uris: [/*]
    vars: [[uri, ~~, /v1/.*]]
  upstreams Service/red/web:80;scheme=https;retries=0:
    nodes: [{host: 10.0.3.1, port: 8080, weight: 100}]
    retries: 0
    scheme: https
