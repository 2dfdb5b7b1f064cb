# A ConfigMap of protos, and a route that uses one.
apiVersion: v1
kind: ConfigMap
metadata: { name: api, labels: { portico.dev/proto: 'true' } }
data:
  echo.proto: |
    syntax = "proto3";
    package echo;
    service Echo { rpc Say (Text) returns (Text); }
    message Text { string value = 1; }
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: echo }
spec:
  http:
    - name: say
      match: { paths: [/say] }
      backends: [{ serviceName: web, servicePort: 80 }]
      plugins:
        - name: grpc-transcode
          enable: true
          config: { proto_id: default/api/echo.proto, service: echo.Echo, method: Say }
