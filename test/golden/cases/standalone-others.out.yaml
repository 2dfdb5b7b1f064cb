objects:
  consumer_groups//gold:
    accepted: true
  consumers//ann:
    accepted: true
  credentials//ann/credentials/main:
    accepted: true
  global_rules//metrics:
    accepted: true
  plugin_metadata//http-logger:
    accepted: true
  protos//empty:
    accepted: true
  ssls//shop:
    accepted: true
entities:
  consumer_groups gold:
    id: gold
    plugins: {limit-count: {count: 100, time_window: 60}}
  consumers ann:
    group_id: gold
    username: ann
  credentials ann/credentials/main:
    id: ann/credentials/main
    plugins: {key-auth: {key: open}}
  global_rules metrics:
    id: metrics
    plugins: {prometheus: {}}
  plugin_metadata http-logger:
    log_format: {host: $host}
  protos empty:
    content: syntax = "proto3"; message Empty {}
    id: empty
  ssls shop:
    cert: <CERTIFICATE f756fe41>
    id: shop
    key: <PRIVATE KEY 2c704bce>
    snis: [shop.test]
