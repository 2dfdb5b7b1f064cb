objects:
  Ingress/default/moved:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/shop:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes Ingress/default/moved/0-0:
    enable_websocket: true
    hosts: [old.test]
    labels: {k8s/kind: Ingress, k8s/name: moved, k8s/namespace: default}
    name: default_moved_0-0
    owns_hosts: true
    paths: [{path: /, type: segments}]
    plugins:
      client-control: {max_body_size: 1048576}
      hsts: {}
      nginx-headers: {}
      redirect: {_meta: {priority: 3900}, ret_code: 301, uri: https://shop.test/}
      request-buffering: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/web:80;scheme=http
  routes Ingress/default/shop/0-0:
    enable_websocket: true
    hosts: [shop.test, store.test]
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
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/web:80;scheme=http
  routes Ingress/default/shop/root-shop.test:
    hosts: [shop.test, store.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_root-shop.test
    paths: [{path: /, type: exact}]
    plugins: {redirect: {_meta: {priority: 3900}, ret_code: 302, uri: /home}}
    priority: 1
  routes Ingress/default/shop/twin-shop.test:
    hosts: [www.shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    last_resort: true
    name: default_shop_twin-shop.test
    owns_hosts: true
    paths: [{path: /, type: prefix}]
    plugins:
      redirect: {_meta: {priority: 3900}, ret_code: 308, uri: "${http_x_forwarded_proto}://shop.test$request_uri"}
  upstreams Service/default/web:80;scheme=http:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
