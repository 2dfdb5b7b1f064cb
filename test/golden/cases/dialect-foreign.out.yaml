fileProblems:
  - "Ingress/default/list: error: metadata.annotations.nginx.ingress.kubernetes.io/whitelist-source-range: must be a string; put it in quotes"
objects:
  Ingress/default/kong:
    accepted: true
    problems:
      - "warning AcceptedWithWarnings: metadata.annotations.konghq.com/plugins: guards nothing, since it is not an annotation that Portico reads; use one of nginx.ingress.kubernetes.io/ or k8s.apisix.apache.org/"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning AcceptedWithWarnings]
  Ingress/default/list:
    accepted: false
    problems:
      - "error InvalidSpec: metadata.annotations.nginx.ingress.kubernetes.io/whitelist-source-range: must be a string; put it in quotes"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning InvalidSpec]
  Ingress/default/misspelt:
    accepted: false
    problems:
      - "error UnsupportedGuard: metadata.annotations.nginx.ingress.kubernetes.io/whitelist-source-ranges: is not an annotation that Portico reads; use one of nginx.ingress.kubernetes.io/ or k8s.apisix.apache.org/. It may guard access, so the Ingress answers 503 until it is removed, or waived with --nginx-waive whitelist-source-ranges"
      - 'warning AcceptedWithWarnings: metadata.annotations.nginx.ingress.kubernetes.io/whitelist-source-ranges: unknown annotation, so it has no effect; did you mean "whitelist-source-range"?'
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning InvalidSpec]
  Ingress/default/traefik:
    accepted: true
    problems:
      - "warning AcceptedWithWarnings: metadata.annotations.traefik.ingress.kubernetes.io/router.middlewares: guards nothing, since it is not an annotation that Portico reads; use one of nginx.ingress.kubernetes.io/ or k8s.apisix.apache.org/"
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
    events: [Warning AcceptedWithWarnings]
entities:
  routes Ingress/default/kong/0-0:
    enable_websocket: true
    hosts: [c.test]
    labels: {k8s/kind: Ingress, k8s/name: kong, k8s/namespace: default}
    name: default_kong_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  routes Ingress/default/list/0-0:
    closed: "metadata.annotations.nginx.ingress.kubernetes.io/whitelist-source-range: must be a string; put it in quotes"
    enable_websocket: true
    hosts: [d.test]
    labels: {k8s/kind: Ingress, k8s/name: list, k8s/namespace: default}
    name: default_list_0-0
    owns_hosts: true
    paths: [{path: /, type: segments}]
  routes Ingress/default/misspelt/0-0:
    closed: "metadata.annotations.nginx.ingress.kubernetes.io/whitelist-source-ranges: is not an annotation that Portico reads; use one of nginx.ingress.kubernetes.io/ or k8s.apisix.apache.org/. It may guard access, so the Ingress answers 503 until it is removed, or waived with --nginx-waive whitelist-source-ranges"
    hosts: [b.test]
    labels: {k8s/kind: Ingress, k8s/name: misspelt, k8s/namespace: default}
    name: default_misspelt_0-0
    owns_hosts: true
    paths: [{path: /, type: segments}]
  routes Ingress/default/traefik/0-0:
    enable_websocket: true
    hosts: [a.test]
    labels: {k8s/kind: Ingress, k8s/name: traefik, k8s/namespace: default}
    name: default_traefik_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
  upstreams Service/default/web:80;scheme=http:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
