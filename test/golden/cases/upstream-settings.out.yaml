objects:
  ApisixRoute/default/shop:
    accepted: true
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: Accepted
          message: Portico has accepted the spec
          observedGeneration: 1
        - type: ResolvedRefs
          status: "True"
          reason: ResolvedRefs
          message: Portico has resolved all references
          observedGeneration: 1
  ApisixUpstream/default/web:
    accepted: true
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: Accepted
          message: Portico has accepted the spec
          observedGeneration: 1
        - type: ResolvedRefs
          status: "True"
          reason: ResolvedRefs
          message: Portico has resolved all references
          observedGeneration: 1
  Ingress/default/site:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes ApisixRoute/default/shop/main:
    hosts: [shop.test]
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    name: default_shop_main
    upstream_id: Service/default/web:80
    uris: [/*]
  routes Ingress/default/site/0-0:
    enable_websocket: true
    hosts: [site.test]
    labels: {k8s/kind: Ingress, k8s/name: site, k8s/namespace: default}
    name: default_site_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  upstreams Service/default/web:80:
    checks: {active: {healthy: {interval: 5, successes: 2}, http_path: /healthz, type: http}}
    hash_on: header
    key: X-User
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    pass_host: rewrite
    retries: 2
    scheme: https
    timeout: {connect: 2, read: 60, send: 5}
    tls: {client_cert: <CERTIFICATE f756fe41>, client_key: <PRIVATE KEY 2c704bce>}
    type: chash
    upstream_host: inner.test
