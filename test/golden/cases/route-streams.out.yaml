objects:
  ApisixRoute/default/streams:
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
entities:
  stream_routes ApisixRoute/default/streams/database:
    labels: {k8s/kind: ApisixRoute, k8s/name: streams, k8s/namespace: default}
    name: default_streams_database
    plugins: {ip-restriction: {whitelist: [10.0.0.0/8]}}
    server_port: 5432
    sni: db.shop.test
    transport: tcp
    upstream_id: Service/default/web:80;tcp
  stream_routes ApisixRoute/default/streams/names:
    labels: {k8s/kind: ApisixRoute, k8s/name: streams, k8s/namespace: default}
    name: default_streams_names
    server_port: 5353
    transport: udp
    upstream_id: Service/default/next:80;udp
  upstreams Service/default/next:80;udp:
    nodes: [{host: 10.0.2.1, port: 8080, weight: 100}]
    scheme: udp
  upstreams Service/default/web:80;tcp:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: tcp
