# The method takes and returns a `Map<String, Object>`. It gets each request header as text, and the body as bytes under `body`. In its result, `status` and `body` make the reply, and every other member is a header. An exception, or a result with a nested value or more than 256 members, gives 502.
#
# The upstream's balancer, timeouts, retries and health checks apply. A body or a result may have 8 MiB. Each worker keeps up to 256 connections to a node.
#
# It is written to Dubbo's published protocol, and tested against a stand-in, not a real provider. Its Hessian has been tried against Caucho's Java library.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: dubbo-proxy
spec:
  http:
    - name: all
      match:
        hosts: [dubbo-proxy.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: dubbo-proxy
          enable: true
          config:
            service_name: org.example.Shop
            service_version: 1.0.0
            method: order
