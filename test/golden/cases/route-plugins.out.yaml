objects:
  ApisixPluginConfig/default/shared:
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
  plugin_configs ApisixPluginConfig/default/shared:
    labels: {k8s/kind: ApisixPluginConfig, k8s/name: shared, k8s/namespace: default}
    plugins: {cors: {}}
  routes ApisixRoute/default/shop/main:
    fromSecrets: [plugins.csrf.key]
    hosts: [shop.test]
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    name: default_shop_main
    plugin_config_id: ApisixPluginConfig/default/shared
    plugins: {csrf: {key: pepper}, key-auth: {header: X-Key}, limit-count: {count: 10, time_window: 60}}
    upstream_id: Service/default/web:80
    uris: [/*]
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
