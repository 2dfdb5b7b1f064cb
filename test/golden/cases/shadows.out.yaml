objects:
  ApisixRoute/default/older:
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
  ApisixRoute/default/younger:
    accepted: true
    problems:
      - "warning Shadowed in spec.http[0]: spec.http[0]: never matches: ApisixRoute default/older (spec.http[0]) takes /* on shop.test first"
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: AcceptedWithWarnings
          message: "spec.http[0]: never matches: ApisixRoute default/older (spec.http[0]) takes /* on shop.test first"
          observedGeneration: 1
        - type: ResolvedRefs
          status: "True"
          reason: ResolvedRefs
          message: Portico has resolved all references
          observedGeneration: 1
    events: [Warning AcceptedWithWarnings]
  ApisixTls/default/older:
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
  ApisixTls/default/younger:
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
  Ingress/default/first:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/second:
    accepted: true
    problems:
      - "warning Shadowed in spec.rules[0].http.paths[0]: spec.rules[0].http.paths[0]: never matches: Ingress default/first (spec.rules[0].http.paths[0]) takes /* on site.test first"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning AcceptedWithWarnings]
entities:
  routes ApisixRoute/default/older/main:
    hosts: [shop.test]
    labels: {k8s/kind: ApisixRoute, k8s/name: older, k8s/namespace: default}
    name: default_older_main
    upstream_id: Service/default/web:80
    uris: [/*]
  routes ApisixRoute/default/younger/main:
    hosts: [shop.test]
    labels: {k8s/kind: ApisixRoute, k8s/name: younger, k8s/namespace: default}
    name: default_younger_main
    upstream_id: Service/default/web:80
    uris: [/*]
  routes ApisixRoute/default/younger/narrower:
    hosts: [shop.test]
    labels: {k8s/kind: ApisixRoute, k8s/name: younger, k8s/namespace: default}
    methods: [POST]
    name: default_younger_narrower
    priority: 1
    upstream_id: Service/default/web:80
    uris: [/*]
  routes Ingress/default/first/0-0:
    enable_websocket: true
    hosts: [site.test]
    labels: {k8s/kind: Ingress, k8s/name: first, k8s/namespace: default}
    name: default_first_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  routes Ingress/default/second/0-0:
    enable_websocket: true
    hosts: [site.test]
    labels: {k8s/kind: Ingress, k8s/name: second, k8s/namespace: default}
    name: default_second_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  ssls ApisixTls/default/older:
    cert: <CERTIFICATE f756fe41>
    key: <PRIVATE KEY 2c704bce>
    labels: {k8s/kind: ApisixTls, k8s/name: older, k8s/namespace: default}
    snis: [shop.test]
  ssls ApisixTls/default/younger:
    cert: <CERTIFICATE f756fe41>
    key: <PRIVATE KEY 2c704bce>
    labels: {k8s/kind: ApisixTls, k8s/name: younger, k8s/namespace: default}
    snis: [shop.test]
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
