objects:
  plugin_configs//shared:
    accepted: true
  routes//inline:
    accepted: true
  routes//linked:
    accepted: true
  services//shop:
    accepted: true
  stream_routes//database:
    accepted: true
  upstreams//pods:
    accepted: true
entities:
  plugin_configs shared:
    id: shared
    plugins: {cors: {}}
  routes inline:
    id: inline
    upstream: {nodes: {10.1.0.1:80: 1}}
    uri: /a
    vars: [[arg_tier, ==, gold]]
  routes linked:
    host: shop.test
    id: linked
    plugin_config_id: shared
    service_id: shop
    uris: [/b/*]
  services shop:
    id: shop
    plugins: {key-auth: {}}
    upstream_id: pods
  stream_routes database:
    id: database
    server_port: 5432
    upstream_id: pods
  upstreams pods:
    id: pods
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
