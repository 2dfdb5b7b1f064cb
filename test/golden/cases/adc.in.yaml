services:
  - name: shop
    description: The shop
    labels: { team: web, zones: [a, b] }
    hosts: [shop.example.com]
    path_prefix: /v1
    strip_path_prefix: true
    plugins:
      proxy-rewrite: { headers: { set: { X-Host: '\${host}' } } }
    upstream:
      nodes: [{ host: 10.0.0.1, port: "8080", weight: 1 }]
      checks:
        active: { http_request_headers: ["X-Probe: 1"] }
        passive: { type: http }
    upstreams:
      - name: canary
        nodes: [{ host: 10.0.0.2, port: 8080, weight: 1 }]
    routes:
      - name: cart
        uris: [/cart/*]
        methods: [GET]
        plugins:
          key-auth: {}
      - id: kept-id
        name: broken
        uris: [/broken]
        plugins:
          limit-count: { count: 0, time_window: 1 }
  - name: database
    upstream:
      scheme: tcp
      nodes: [{ host: 10.0.0.3, port: 5432, weight: 1 }]
    stream_routes:
      - name: primary
        server_port: 5432
consumers:
  - username: ann
    credentials:
      - name: main
        description: Her first key
        type: key-auth
        config: { key: ann-key }
consumer_groups:
  - name: partners
    consumers:
      - username: bob
global_rules:
  prometheus: { prefer_name: true }
plugin_metadata:
  http-logger:
    log_format: { host: $host }
