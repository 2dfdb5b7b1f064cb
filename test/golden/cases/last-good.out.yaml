objects:
  ApisixRoute/default/shop:
    accepted: false
    servesLastGood: true
    problems:
      - "error InvalidPluginConfig in spec.http[0]: spec.http[0].plugins[0].config: time_window is required, or rules is required"
      - "error InvalidPluginConfig in spec.http[0]: spec.http[0].plugins[0].config.count: must be > 0"
    status:
      conditions:
        - type: Accepted
          status: "False"
          reason: InvalidSpec
          message: "spec.http[0].plugins[0].config: time_window is required, or rules is required; spec.http[0].plugins[0].config.count: must be > 0. The last good spec keeps serving"
          observedGeneration: 2
        - type: ResolvedRefs
          status: Unknown
          reason: InvalidSpec
          message: Not all references of a rejected spec are checked
          observedGeneration: 2
    events: [Warning InvalidSpec]
  ApisixRoute/default/waiting:
    accepted: true
    servesLastGood: true
    problems:
      - "unresolved UnresolvedRefs in spec.http[0]: spec.http[0].plugin_config_name: ApisixPluginConfig default/absent is not found"
      - "warning AcceptedWithWarnings: the last good spec keeps serving until the references resolve"
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: AcceptedWithWarnings
          message: the last good spec keeps serving until the references resolve
          observedGeneration: 2
        - type: ResolvedRefs
          status: "False"
          reason: UnresolvedRefs
          message: "spec.http[0].plugin_config_name: ApisixPluginConfig default/absent is not found"
          observedGeneration: 2
    events: [Warning UnresolvedRefs, Warning AcceptedWithWarnings]
entities:
  routes ApisixRoute/default/shop/main:
    hosts: [shop.test]
    labels: {k8s/kind: ApisixRoute, k8s/name: shop, k8s/namespace: default}
    name: default_shop_main
    upstream_id: Service/default/web:80
    uris: [/*]
  routes ApisixRoute/default/waiting/main:
    labels: {k8s/kind: ApisixRoute, k8s/name: waiting, k8s/namespace: default}
    name: default_waiting_main
    upstream_id: Service/default/web:80
    uris: [/old]
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
