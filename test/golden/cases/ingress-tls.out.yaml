objects:
  Ingress/default/lost:
    accepted: true
    problems:
      - "unresolved UnresolvedRefs in spec.tls[0]: spec.tls[0].secretName: Secret default/absent is not found"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning UnresolvedRefs]
  Ingress/default/shop:
    accepted: true
    problems:
      - "unresolved BackendNotFound in spec.rules[0].http.paths[1]: spec.rules[0].http.paths[1].backend.service: Service default/cm-acme-http-solver-x is not found"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning UnresolvedRefs]
  Ingress/default/unnamed:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes Ingress/default/lost/0-0:
    enable_websocket: true
    hosts: [lost.test]
    labels: {k8s/kind: Ingress, k8s/name: lost, k8s/namespace: default}
    name: default_lost_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  routes Ingress/default/shop/0-0:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-0
    paths: [{path: /, type: segments}]
    plugins: {redirect: {http_to_https: true}}
    upstream_id: Service/default/web:80
  routes Ingress/default/shop/0-1:
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-1
    paths: [{path: /.well-known/acme-challenge/token, type: exact}]
    upstream_id: Service/default/cm-acme-http-solver-x:80
  routes Ingress/default/unnamed/0-0:
    enable_websocket: true
    hosts: [www.shop.test]
    labels: {k8s/kind: Ingress, k8s/name: unnamed, k8s/namespace: default}
    name: default_unnamed_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  ssls Ingress/default/lost/0:
    labels: {k8s/kind: Ingress, k8s/name: lost, k8s/namespace: default}
    snis: [lost.test]
  ssls Ingress/default/shop/0:
    cert: <CERTIFICATE f756fe41>
    key: <PRIVATE KEY 2c704bce>
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    snis: [shop.test]
  ssls Ingress/default/unnamed/0:
    cert: <CERTIFICATE f756fe41>
    key: <PRIVATE KEY 2c704bce>
    labels: {k8s/kind: Ingress, k8s/name: unnamed, k8s/namespace: default}
    snis: [shop.test, "*.shop.test"]
  upstreams Service/default/cm-acme-http-solver-x:80:
    nodes: []
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
