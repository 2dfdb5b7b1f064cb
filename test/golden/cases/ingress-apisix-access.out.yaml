objects:
  Ingress/default/shop:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes Ingress/default/shop/0-0:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-0
    paths: [{path: /, type: segments}]
    plugins:
      csrf: {key: pepper}
      fault-injection: {abort: {http_status: 405, vars: [[[request_method, in, [DELETE]]]]}}
      forward-auth: {ssl_verify: true, upstream_headers: [X-User], uri: https://auth.test/check}
      ip-restriction: {whitelist: [10.0.0.0/8, 192.0.2.7]}
      key-auth: {}
    upstream_id: Service/default/web:80
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
