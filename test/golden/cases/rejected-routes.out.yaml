objects:
  ApisixRoute/default/field:
    accepted: false
    problems:
      - "error InvalidSpec in spec.http[0]: spec.http[0].match.paths: is required"
      - 'error InvalidSpec in spec.http[0]: spec.http[0].match.path: unknown field; did you mean "paths"?'
    status:
      conditions:
        - type: Accepted
          status: "False"
          reason: InvalidSpec
          message: 'spec.http[0].match.paths: is required; spec.http[0].match.path: unknown field; did you mean "paths"?'
          observedGeneration: 1
        - type: ResolvedRefs
          status: Unknown
          reason: InvalidSpec
          message: Not all references of a rejected spec are checked
          observedGeneration: 1
    events: [Warning InvalidSpec]
  ApisixRoute/default/plugin:
    accepted: false
    problems:
      - 'error UnknownPlugin in spec.http[1]: spec.http[1].plugins[0].name: unknown plugin "kay-auth"; did you mean "key-auth"?'
    status:
      conditions:
        - type: Accepted
          status: "False"
          reason: InvalidSpec
          message: 'spec.http[1].plugins[0].name: unknown plugin "kay-auth"; did you mean "key-auth"?'
          observedGeneration: 1
        - type: ResolvedRefs
          status: Unknown
          reason: InvalidSpec
          message: Not all references of a rejected spec are checked
          observedGeneration: 1
    events: [Warning InvalidSpec]
  ApisixRoute/default/reference:
    accepted: true
    problems:
      - "unresolved UnresolvedRefs in spec.http[0]: spec.http[0].plugin_config_name: ApisixPluginConfig default/absent is not found"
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
          message: "spec.http[0].plugin_config_name: ApisixPluginConfig default/absent is not found"
          observedGeneration: 1
    events: [Warning UnresolvedRefs]
  Ingress/default/annotation:
    accepted: false
    problems:
      - 'error InvalidSpec: metadata.annotations.k8s.apisix.apache.org/auth-type: must be one of basicAuth, keyAuth; did you mean "keyAuth"?'
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning InvalidSpec]
entities:
  routes ApisixRoute/default/plugin/bad:
    closed: 'spec.http[1].plugins[0].name: unknown plugin "kay-auth"; did you mean "key-auth"?'
    labels: {k8s/kind: ApisixRoute, k8s/name: plugin, k8s/namespace: default}
    name: default_plugin_bad
    uris: [/bad]
  routes ApisixRoute/default/plugin/good:
    labels: {k8s/kind: ApisixRoute, k8s/name: plugin, k8s/namespace: default}
    name: default_plugin_good
    upstream_id: Service/default/web:80
    uris: [/good]
  routes ApisixRoute/default/reference/main:
    closed: "spec.http[0].plugin_config_name: ApisixPluginConfig default/absent is not found"
    labels: {k8s/kind: ApisixRoute, k8s/name: reference, k8s/namespace: default}
    name: default_reference_main
    upstream_id: Service/default/web:80
    uris: [/ref]
  routes Ingress/default/annotation/0-0:
    closed: 'metadata.annotations.k8s.apisix.apache.org/auth-type: must be one of basicAuth, keyAuth; did you mean "keyAuth"?'
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: annotation, k8s/namespace: default}
    name: default_annotation_0-0
    paths: [{path: /, type: segments}]
  ssls Ingress/default/annotation/0:
    cert: <CERTIFICATE f756fe41>
    key: <PRIVATE KEY 2c704bce>
    labels: {k8s/kind: Ingress, k8s/name: annotation, k8s/namespace: default}
    snis: [shop.test]
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
