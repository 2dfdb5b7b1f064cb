objects:
  ApisixConsumer/red/ann:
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
  ApisixGlobalRule/portico/everyone:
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
  ApisixGlobalRule/red/everyone:
    accepted: false
    problems:
      - "error InvalidSpec: metadata.namespace: under strict tenancy, a global rule must be in Portico's own namespace"
    status:
      conditions:
        - type: Accepted
          status: "False"
          reason: InvalidSpec
          message: "metadata.namespace: under strict tenancy, a global rule must be in Portico's own namespace"
          observedGeneration: 1
        - type: ResolvedRefs
          status: Unknown
          reason: InvalidSpec
          message: Not all references of a rejected spec are checked
          observedGeneration: 1
    events: [Warning InvalidSpec]
  ApisixRoute/red/limited:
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
  ApisixTls/red/borrowed:
    accepted: false
    problems:
      - "error RefNotPermitted: spec.secret.namespace: under strict tenancy, must not refer to another namespace (default)"
    status:
      conditions:
        - type: Accepted
          status: "False"
          reason: InvalidSpec
          message: "spec.secret.namespace: under strict tenancy, must not refer to another namespace (default)"
          observedGeneration: 1
        - type: ResolvedRefs
          status: Unknown
          reason: InvalidSpec
          message: Not all references of a rejected spec are checked
          observedGeneration: 1
    events: [Warning InvalidSpec]
  Ingress/red/borrowed:
    accepted: false
    problems:
      - "error RefNotPermitted: metadata.annotations.k8s.apisix.apache.org/svc-namespace: under strict tenancy, must not refer to another namespace (blue)"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning InvalidSpec]
entities:
  consumers red_ann:
    labels: {k8s/kind: ApisixConsumer, k8s/name: ann, k8s/namespace: red}
    plugins: {key-auth: {key: open}}
    tenant: red
    username: red_ann
  global_rules ApisixGlobalRule/portico/everyone:
    labels: {k8s/kind: ApisixGlobalRule, k8s/name: everyone, k8s/namespace: portico}
    plugins: {request-id: {}}
  routes ApisixRoute/red/limited/main:
    hosts: [b.test]
    labels: {k8s/kind: ApisixRoute, k8s/name: limited, k8s/namespace: red}
    name: red_limited_main
    plugins: {limit-count: {count: 1, group: all, time_window: 1}}
    tenant: red
    upstream_id: Service/red/web:80
    uris: [/*]
  routes Ingress/red/borrowed/0-0:
    closed: "metadata.annotations.k8s.apisix.apache.org/svc-namespace: under strict tenancy, must not refer to another namespace (blue)"
    enable_websocket: true
    hosts: [a.test]
    labels: {k8s/kind: Ingress, k8s/name: borrowed, k8s/namespace: red}
    name: red_borrowed_0-0
    paths: [{path: /, type: segments}]
    tenant: red
  upstreams Service/red/web:80:
    nodes: [{host: 10.0.3.1, port: 8080, weight: 100}]
