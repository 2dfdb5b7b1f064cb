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
  ApisixUpstream/default/next:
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
  ApisixUpstream/default/outside:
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
entities:
  routes ApisixRoute/default/shop/alias:
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    name: default_shop_alias
    upstream_id: Service/default/alias:80
    uris: [/b]
  routes ApisixRoute/default/shop/outside:
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    name: default_shop_outside
    upstream_id: ApisixUpstream/default/outside
    uris: [/a]
  routes ApisixRoute/default/shop/ready:
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    name: default_shop_ready
    upstream_id: Service/default/next:80
    uris: [/d]
  routes ApisixRoute/default/shop/subset:
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    name: default_shop_subset
    upstream_id: Service/default/next:80;subset=new
    uris: [/c]
  upstreams ApisixUpstream/default/outside:
    nodes: [{host: api.example.test, port: 8443, weight: 5}]
    scheme: https
  upstreams Service/default/alias:80:
    nodes: [{host: far.example.test, port: 80, weight: 100}]
  upstreams Service/default/next:80:
    nodes: [{host: 10.0.2.1, port: 8080, weight: 100}, {host: 10.0.2.2, port: 8080, weight: 100}]
  upstreams Service/default/next:80;subset=new:
    nodes: [{host: 10.0.2.2, port: 8080, weight: 100}]
