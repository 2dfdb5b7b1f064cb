objects:
  consumer_groups//3271bedea70bc09e2924f7a3b5780b81b3fea440:
    accepted: true
  consumers//ann:
    accepted: true
  consumers//bob:
    accepted: true
  credentials//ann/credentials/fd86b36cb71c5235239254219a8726c21845539f:
    accepted: true
  global_rules//prometheus:
    accepted: true
  plugin_metadata//http-logger:
    accepted: true
  routes//e45f23531dbbf2d9649c1670b0e9b1e9fae6369a:
    accepted: true
  routes//kept-id:
    accepted: false
    problems: ["error InvalidPluginConfig: plugins.limit-count.count: must be > 0"]
  services//5042d146667518a1a5017644946b8650aafca44c:
    accepted: true
  services//6d613a1ee01eec4c0f8ca66df0db71dca0c6e1cf:
    accepted: true
  stream_routes//43e1b11239970d60d4cddf4ab0203ec0a58efc86:
    accepted: true
  upstreams//1b60218f3f97e0b00a839c93cca7be7215a13ce2:
    accepted: true
  upstreams//5042d146667518a1a5017644946b8650aafca44c:
    accepted: true
  upstreams//6d613a1ee01eec4c0f8ca66df0db71dca0c6e1cf:
    accepted: true
entities:
  consumer_groups 3271bedea70bc09e2924f7a3b5780b81b3fea440:
    id: 3271bedea70bc09e2924f7a3b5780b81b3fea440
    name: partners
    plugins: {}
  consumers ann:
    username: ann
  consumers bob:
    group_id: 3271bedea70bc09e2924f7a3b5780b81b3fea440
    username: bob
  credentials ann/credentials/fd86b36cb71c5235239254219a8726c21845539f:
    desc: Her first key
    id: ann/credentials/fd86b36cb71c5235239254219a8726c21845539f
    name: main
    plugins: {key-auth: {key: ann-key}}
  global_rules prometheus:
    id: prometheus
    plugins: {prometheus: {prefer_name: true}}
  plugin_metadata http-logger:
    log_format: {host: $host}
  routes e45f23531dbbf2d9649c1670b0e9b1e9fae6369a:
    id: e45f23531dbbf2d9649c1670b0e9b1e9fae6369a
    methods: [GET]
    name: cart
    plugins:
      key-auth: {}
      proxy-rewrite: {headers: {set: {X-Host: "${host}"}}, regex_uri: [(?s)^/v1/?(.*), /$1]}
    service_id: 5042d146667518a1a5017644946b8650aafca44c
    uris: [/v1/cart/*]
  routes kept-id:
    closed: "plugins.limit-count.count: must be > 0"
    hosts: [shop.example.com]
    id: kept-id
    name: broken
    uris: [/v1/broken]
  services 5042d146667518a1a5017644946b8650aafca44c:
    desc: The shop
    hosts: [shop.example.com]
    id: 5042d146667518a1a5017644946b8650aafca44c
    labels: {team: web, zones: '["a","b"]'}
    name: shop
    plugins: {proxy-rewrite: {headers: {set: {X-Host: "${host}"}}}}
    upstream_id: 5042d146667518a1a5017644946b8650aafca44c
  services 6d613a1ee01eec4c0f8ca66df0db71dca0c6e1cf:
    id: 6d613a1ee01eec4c0f8ca66df0db71dca0c6e1cf
    name: database
    upstream_id: 6d613a1ee01eec4c0f8ca66df0db71dca0c6e1cf
  stream_routes 43e1b11239970d60d4cddf4ab0203ec0a58efc86:
    id: 43e1b11239970d60d4cddf4ab0203ec0a58efc86
    name: primary
    server_port: 5432
    service_id: 6d613a1ee01eec4c0f8ca66df0db71dca0c6e1cf
  upstreams 1b60218f3f97e0b00a839c93cca7be7215a13ce2:
    id: 1b60218f3f97e0b00a839c93cca7be7215a13ce2
    name: canary
    nodes: [{host: 10.0.0.2, port: 8080, weight: 1}]
  upstreams 5042d146667518a1a5017644946b8650aafca44c:
    checks: {active: {req_headers: ["X-Probe: 1"]}, passive: {type: http}}
    id: 5042d146667518a1a5017644946b8650aafca44c
    name: shop
    nodes: [{host: 10.0.0.1, port: 8080, weight: 1}]
  upstreams 6d613a1ee01eec4c0f8ca66df0db71dca0c6e1cf:
    id: 6d613a1ee01eec4c0f8ca66df0db71dca0c6e1cf
    name: database
    nodes: [{host: 10.0.0.3, port: 5432, weight: 1}]
    scheme: tcp
