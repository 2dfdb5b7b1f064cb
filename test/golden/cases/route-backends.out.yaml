objects:
  ApisixRoute/default/shop:
    accepted: true
    problems:
      - "unresolved BackendNotFound in spec.http[1]: spec.http[1].backends[0]: Service default/absent is not found"
      - "unresolved BackendNotFound in spec.http[1]: spec.http[1].backends[1]: Service default/web has no port 81"
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: Accepted
          message: Portico has accepted the spec
          observedGeneration: 1
        - type: ResolvedRefs
          status: "False"
          reason: UnresolvedRefs
          message: "spec.http[1].backends[0]: Service default/absent is not found; spec.http[1].backends[1]: Service default/web has no port 81"
          observedGeneration: 1
    events: [Warning UnresolvedRefs]
entities:
  routes ApisixRoute/default/shop/lost:
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    name: default_shop_lost
    targets:
      - {upstream_id: Service/default/absent:80, weight: 100}
      - {upstream_id: Service/default/web:81, weight: 100}
    uris: [/lost]
  routes ApisixRoute/default/shop/split:
    enable_websocket: true
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    name: default_shop_split
    targets:
      - {upstream_id: Service/default/web:80, weight: 90}
      - {upstream_id: Service/default/next:80;cluster-ip, weight: 10}
    timeout: {connect: 1, read: 90, send: 60}
    uris: [/split]
  upstreams Service/default/absent:80:
    nodes: []
  upstreams Service/default/next:80;cluster-ip:
    nodes: [{host: 10.96.0.2, port: 80, weight: 100}]
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
  upstreams Service/default/web:81:
    nodes: []
