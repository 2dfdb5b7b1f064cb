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
    owns_hosts: true
    paths: [{path: /, type: segments}]
    plugins:
      client-control: {max_body_size: 1048576}
      client-limits: {connections: 5, rates: [{burst: 50, requests: 10, seconds: 1}]}
      external-auth:
        extra_headers: {X-Sent-From: nginx-ingress-controller}
        signin_url: https://auth.test/start
        skip_if: [[OR, [remote_addr, ipmatch, [10.0.0.0/8]], [htpasswd_user, ~~, .]]]
        ssl_verify: false
        upstream_headers: [X-User]
        url: https://auth.test/check
      hsts: {}
      htpasswd-auth:
        optional: true
        skip_if: [[remote_addr, ipmatch, [10.0.0.0/8]]]
        users: ann:{SHA}qUqP5cyxm6YcTAhz05Hph5gvu9M=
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
