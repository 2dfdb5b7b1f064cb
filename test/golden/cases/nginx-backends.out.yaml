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
      client-control: {max_body_size: 8388608}
      cors-headers:
        credentials: true
        headers: DNT,Keep-Alive,User-Agent,X-Requested-With,If-Modified-Since,Cache-Control,Content-Type,Range,Authorization
        max_age: 1728000
        methods: GET, PUT, POST, DELETE, PATCH, OPTIONS
        origins: [https://app.test]
      error-pages:
        headers: {X-Ingress-Name: shop, X-Namespace: default, X-Service-Name: web, X-Service-Port: "80"}
        statuses: [404, 503]
        urls: [http://10.0.2.1:8080/]
      hsts: {}
      nginx-headers: {}
      proxy-mirror:
        host: https://copy.test
        host_header: copy.test
        path_concat_mode: prefix
        request_body: true
      proxy-rewrite: {host: inner.test}
      request-buffering: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
    timeout: {connect: 5, read: 120, send: 60}
    upstream_id: Service/default/web:80;scheme=http;settings=%7b%%22%type%22%%3a%%22%chash%22%%2c%%22%hash_on%22%%3a%%22%vars_combinations%22%%2c%%22%key%22%%3a%%22%%24%%7b%request_uri%7d%%22%%7d%
  upstreams Service/default/web:80;scheme=http;settings=%7b%%22%type%22%%3a%%22%chash%22%%2c%%22%hash_on%22%%3a%%22%vars_combinations%22%%2c%%22%key%22%%3a%%22%%24%%7b%request_uri%7d%%22%%7d%:
    hash_on: vars_combinations
    key: ${request_uri}
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
    type: chash
