# Takes `POST` requests of type `application/grpc-web` or `application/grpc-web-text`, each with or without `+proto`, and sends them on as gRPC. The upstream's scheme must be `grpc` or `grpcs`. If the route's path ends in `*`, what the star matched becomes the call's path: under `/web/*`, `/web/demo.Echo/Say` calls `/demo.Echo/Say`.
#
# The request is read whole, up to 64 MiB, since gRPC-Web has no client streaming. Replies stream, and their trailers come as the last frame of the body. In the text form, each piece is padded base64 of its own.
#
# `OPTIONS` gets 204 with the CORS headers, any other method 405, and another content type or an empty or malformed body 400. Every reply gets `Access-Control-Allow-Origin: *` unless it has that header already, also when the `cors` plugin does not allow the origin.
#
# Differences from APISIX:
#
# - The last frame has all of the backend's trailers, not only the status and the message.
# - An HTTP error keeps its body and gets `grpc-status` and `grpc-message` headers, as [gRPC](../grpc.md#errors) maps them.
# - A star that matched only a method, as under `/demo.Echo/*`, leaves the path as it is.
# - `Access-Control-Expose-Headers` is added to, not replaced.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: grpc-web
spec:
  http:
    - name: all
      match:
        hosts: [grpc-web.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: grpc-web
          enable: true
          config:
            cors_allow_headers: content-type,x-grpc-web,x-user-agent,authorization
