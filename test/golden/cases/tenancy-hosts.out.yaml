objects:
  ApisixRoute/blue/hostless:
    accepted: false
    problems:
      - "error InvalidSpec in spec.http[0]: spec.http[0].match.hosts: under strict tenancy, only Portico's own namespace may serve every host"
    status:
      conditions:
        - type: Accepted
          status: "False"
          reason: InvalidSpec
          message: "spec.http[0].match.hosts: under strict tenancy, only Portico's own namespace may serve every host"
          observedGeneration: 1
        - type: ResolvedRefs
          status: Unknown
          reason: InvalidSpec
          message: Not all references of a rejected spec are checked
          observedGeneration: 1
    events: [Warning InvalidSpec]
  ApisixRoute/red/shop:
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
  Ingress/blue/own:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/blue/shop:
    accepted: false
    problems:
      - "error HostnameConflict in spec.rules[0]: spec.rules[0].host: shop.test overlaps a host that belongs to namespace red"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning InvalidSpec]
entities:
  routes ApisixRoute/red/shop/main:
    hosts: [shop.test]
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: red}
    name: red_shop_main
    tenant: red
    upstream_id: Service/red/web:80
    uris: [/*]
  routes Ingress/blue/own/0-0:
    enable_websocket: true
    hosts: [blue.test]
    labels: {k8s/kind: Ingress, k8s/name: own, k8s/namespace: blue}
    name: blue_own_0-0
    paths: [{path: /, type: segments}]
    tenant: blue
    upstream_id: Service/blue/web:80
  upstreams Service/blue/web:80:
    nodes: [{host: 10.0.4.1, port: 8080, weight: 100}]
  upstreams Service/red/web:80:
    nodes: [{host: 10.0.3.1, port: 8080, weight: 100}]
