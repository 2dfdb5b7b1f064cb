objects:
  Ingress/default/api:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/shop:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes Ingress/default/api/0-0:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: api, k8s/namespace: default}
    name: default_api_0-0
    owns_hosts: true
    path_regex: /api(/|$)(.*)
    plugins:
      client-control: {max_body_size: 1048576}
      hsts: {}
      nginx-headers: {}
      proxy-rewrite: {regex_uri: ["(?i)^(?:/api(/|$)(.*))[\\s\\S]*", "/${2}"]}
      redirect:
        _meta: {filter: [[http_x_forwarded_proto, "!", ~*, ^https]], priority: 3900}
        ret_code: 308
        uri: https://$host$request_uri
      request-buffering: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/next:80;scheme=http
  routes Ingress/default/shop/0-0:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-0
    owns_hosts: true
    paths: [{path: /cart, type: exact}]
    plugins:
      client-control: {max_body_size: 1048576}
      hsts: {}
      nginx-headers: {}
      redirect:
        _meta: {filter: [[http_x_forwarded_proto, "!", ~*, ^https]], priority: 3900}
        ret_code: 308
        uri: https://$host$request_uri
      request-buffering: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/web:80;scheme=http
  routes Ingress/default/shop/0-1:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-1
    owns_hosts: true
    paths: [{path: /img, type: prefix}]
    plugins:
      client-control: {max_body_size: 1048576}
      hsts: {}
      nginx-headers: {}
      redirect:
        _meta: {filter: [[http_x_forwarded_proto, "!", ~*, ^https]], priority: 3900}
        ret_code: 308
        uri: https://$host$request_uri
      request-buffering: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/next:80;scheme=http
  routes Ingress/default/shop/rest-shop.test:
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    last_resort: true
    name: default_shop_rest-shop.test
    owns_hosts: true
    paths: [{path: /, type: prefix}]
    plugins:
      redirect:
        _meta: {filter: [[http_x_forwarded_proto, "!", ~*, ^https]], priority: 3900}
        ret_code: 308
        uri: https://$host$request_uri
    priority: -1
    vars: [[http_x_forwarded_proto, "!", ~*, ^https]]
  ssls Ingress/default/shop/0:
    cert: <CERTIFICATE f756fe41>
    key: <PRIVATE KEY 2c704bce>
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    snis: [shop.test]
  upstreams Service/default/next:80;scheme=http:
    nodes: [{host: 10.0.2.1, port: 8080, weight: 100}]
    scheme: http
  upstreams Service/default/web:80;scheme=http:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
