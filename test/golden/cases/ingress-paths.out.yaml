objects:
  Ingress/default/fallback:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/shop:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/wild:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes Ingress/default/fallback/default-any-host:
    enable_websocket: true
    labels: {k8s/kind: Ingress, k8s/name: fallback, k8s/namespace: default}
    last_resort: true
    name: default_fallback_default-any-host
    paths: [{path: /, type: prefix}]
    priority: 1
    upstream_id: Service/default/web:80
  routes Ingress/default/shop/0-0:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-0
    paths: [{path: /cart, type: exact}]
    upstream_id: Service/default/web:80
  routes Ingress/default/shop/0-1:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-1
    paths: [{path: /api/, type: segments}]
    upstream_id: Service/default/next:80
  routes Ingress/default/shop/0-2:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    name: default_shop_0-2
    upstream_id: Service/default/web:80
    uris: [/files/*]
  routes Ingress/default/shop/default:
    enable_websocket: true
    hosts: [shop.test]
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    last_resort: true
    name: default_shop_default
    paths: [{path: /, type: prefix}]
    upstream_id: Service/default/next:80
  routes Ingress/default/shop/default-any-host:
    enable_websocket: true
    labels: {k8s/kind: Ingress, k8s/name: shop, k8s/namespace: default}
    last_resort: true
    name: default_shop_default-any-host
    paths: [{path: /, type: prefix}]
    priority: 0
    upstream_id: Service/default/next:80
  routes Ingress/default/wild/0-0:
    enable_websocket: true
    hosts: ["*.shop.test"]
    labels: {k8s/kind: Ingress, k8s/name: wild, k8s/namespace: default}
    name: default_wild_0-0
    one_label_wildcards: true
    paths: [{path: /, type: segments}]
    upstream_id: Service/default/web:80
  upstreams Service/default/next:80:
    nodes: [{host: 10.0.2.1, port: 8080, weight: 100}]
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
