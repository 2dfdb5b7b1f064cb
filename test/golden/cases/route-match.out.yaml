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
entities:
  routes ApisixRoute/default/shop/narrow:
    hosts: [shop.test, "*.shop.test"]
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    methods: [GET, POST]
    name: default_shop_narrow
    priority: 5
    remote_addrs: [10.0.0.0/8]
    upstream_id: Service/default/web:80
    uris: [/cart, /users/:id, /files/*]
    vars: [[http_x_beta, ==, yes], [arg_tier, in, [gold, silver]], [cookie_user, "!", ~~, ^bot]]
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
