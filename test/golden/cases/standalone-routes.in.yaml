# Routes, services, upstreams, plugin configs and stream routes.
routes:
  - { id: inline, uri: /a, vars: [[arg_tier, '==', gold]], upstream: { nodes: { '10.1.0.1:80': 1 } } }
  - { id: linked, uris: ['/b/*'], host: shop.test, service_id: shop, plugin_config_id: shared }
services:
  - { id: shop, upstream_id: pods, plugins: { key-auth: {} } }
upstreams:
  - { id: pods, discovery_type: kubernetes, service_name: 'default/web:http' }
plugin_configs:
  - { id: shared, plugins: { cors: {} } }
stream_routes:
  - { id: database, server_port: 5432, upstream_id: pods }
