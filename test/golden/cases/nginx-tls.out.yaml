objects:
  Ingress/default/sealed:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/shop:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes Ingress/default/sealed/0-0:
    enable_websocket: true
    hosts: [sealed.test]
    labels: {k8s/kind: Ingress, k8s/name: sealed, k8s/namespace: default}
    name: default_sealed_0-0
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
  routes Ingress/default/shop/0-0:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-0
    owns_hosts: true
    paths: [{path: /, type: segments}]
    plugins:
      client-control: {max_body_size: 1048576}
      fault-injection: {abort: {http_status: 403, vars: [[[ssl_client_s_dn, "!", ~~, CN=ann]]]}}
      hsts: {}
      nginx-headers: {also_drop: [ssl-client-verify, ssl-client-subject-dn, ssl-client-issuer-dn, ssl-client-cert]}
      proxy-rewrite:
        headers:
          set:
            ssl-client-cert: ""
            ssl-client-issuer-dn: $ssl_client_i_dn
            ssl-client-subject-dn: $ssl_client_s_dn
            ssl-client-verify: $ssl_client_verify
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
    upstream_id: Service/default/web:80;scheme=https;tls=%7b%%22%secret%22%%3a%%7b%%22%namespace%22%%3a%%22%default%22%%2c%%22%name%22%%3a%%22%ca%22%%7d%%2c%%22%verify%22%%3a%true%7d%
  ssls Ingress/default/shop/0:
    cert: <CERTIFICATE f756fe41>
    key: <PRIVATE KEY 2c704bce>
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    snis: [shop.test]
  ssls Ingress/default/shop/client-shop.test:
    client: {ca: <CERTIFICATE 214487fb>, depth: 1}
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    redirects_plain_http: true
    snis: [shop.test]
    verify_client: request
  stream_routes Ingress/default/sealed/passthrough-sealed.test:
    labels: {k8s/kind: Ingress, k8s/name: sealed, k8s/namespace: default}
    plugins: {}
    sni: sealed.test
    tls_passthrough: true
    upstream_id: Service/default/web:80;tcp
  upstreams Service/default/web:80;scheme=http:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
  upstreams Service/default/web:80;scheme=https;tls=%7b%%22%secret%22%%3a%%7b%%22%namespace%22%%3a%%22%default%22%%2c%%22%name%22%%3a%%22%ca%22%%7d%%2c%%22%verify%22%%3a%true%7d%:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: https
    tls: {ca: <CERTIFICATE 214487fb>, verify: true}
  upstreams Service/default/web:80;tcp:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: tcp
