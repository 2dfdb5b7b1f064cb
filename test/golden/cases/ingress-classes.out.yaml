objects:
  Ingress/default/by-annotation:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/by-controller:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/by-default:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes Ingress/default/by-annotation/0-0:
    enable_websocket: true
    hosts: [b.test]
    labels: {k8s/kind: Ingress, k8s/name: by-annotation, k8s/namespace: default}
    name: default_by-annotation_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  routes Ingress/default/by-controller/0-0:
    enable_websocket: true
    hosts: [a.test]
    labels: {k8s/kind: Ingress, k8s/name: by-controller, k8s/namespace: default}
    name: default_by-controller_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  routes Ingress/default/by-default/0-0:
    enable_websocket: true
    hosts: [c.test]
    labels: {k8s/kind: Ingress, k8s/name: by-default, k8s/namespace: default}
    name: default_by-default_0-0
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
