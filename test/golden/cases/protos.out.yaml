objects:
  ApisixRoute/default/echo:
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
  ConfigMap/default/api:
    accepted: true
entities:
  protos default/api/echo.proto:
    content: |
      syntax = "proto3";
      package echo;
      service Echo { rpc Say (Text) returns (Text); }
      message Text { string value = 1; }
  routes ApisixRoute/default/echo/say:
    labels: {k8s/kind: ApisixRoute, k8s/name: echo, k8s/namespace: default}
    name: default_echo_say
    plugins: {grpc-transcode: {method: Say, proto_id: default/api/echo.proto, service: echo.Echo}}
    upstream_id: Service/default/web:80
    uris: [/say]
  upstreams Service/default/web:80:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
