objects:
  ApisixGlobalRule/default/guard:
    accepted: false
    problems:
      - "error InvalidPluginConfig: spec.plugins[0].config.whitelist[0]: must be an IP address or a CIDR range"
    status:
      conditions:
        - type: Accepted
          status: "False"
          reason: InvalidSpec
          message: "spec.plugins[0].config.whitelist[0]: must be an IP address or a CIDR range"
          observedGeneration: 1
        - type: ResolvedRefs
          status: Unknown
          reason: InvalidSpec
          message: Not all references of a rejected spec are checked
          observedGeneration: 1
    events: [Warning InvalidSpec]
  ApisixGlobalRule/default/harmless:
    accepted: false
    problems: ["error InvalidPluginConfig: spec.plugins[0].config.comp_level: must be <= 9"]
    status:
      conditions:
        - type: Accepted
          status: "False"
          reason: InvalidSpec
          message: "spec.plugins[0].config.comp_level: must be <= 9"
          observedGeneration: 1
        - type: ResolvedRefs
          status: Unknown
          reason: InvalidSpec
          message: Not all references of a rejected spec are checked
          observedGeneration: 1
    events: [Warning InvalidSpec]
  ApisixPluginConfig/default/broken:
    accepted: false
    problems:
      - "error InvalidPluginConfig: spec.plugins[0].config: count is required, or time_window is required, or rules is required"
    status:
      conditions:
        - type: Accepted
          status: "False"
          reason: InvalidSpec
          message: "spec.plugins[0].config: count is required, or time_window is required, or rules is required"
          observedGeneration: 1
        - type: ResolvedRefs
          status: Unknown
          reason: InvalidSpec
          message: Not all references of a rejected spec are checked
          observedGeneration: 1
    events: [Warning InvalidSpec]
  ApisixRoute/default/shop:
    accepted: true
    problems:
      - "unresolved UnresolvedRefs in spec.http[0]: spec.http[0].plugin_config_name: ApisixPluginConfig default/broken cannot be used; see its status"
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
          message: "spec.http[0].plugin_config_name: ApisixPluginConfig default/broken cannot be used; see its status"
          observedGeneration: 1
    events: [Warning UnresolvedRefs]
entities:
  global_rules ApisixGlobalRule/default/guard:
    closed: "spec.plugins[0].config.whitelist[0]: must be an IP address or a CIDR range"
    plugins: {}
  plugin_configs ApisixPluginConfig/default/broken:
    closed: "spec.plugins[0].config: count is required, or time_window is required, or rules is required"
    plugins: {}
  routes ApisixRoute/default/shop/main:
    closed: "spec.http[0].plugin_config_name: ApisixPluginConfig default/broken cannot be used; see its status"
    hosts: [shop.test]
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    name: default_shop_main
    upstream_id: Service/default/web:80
    uris: [/*]
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
