# The reply's body is the JSON of the method's result, which may have 8 MiB. An exception gives 500. The provider must allow the `fastjson` serialization.
#
# It is written to Dubbo's published protocol, and tested against a stand-in, not a real provider.
#
# Differences from APISIX:
#
# - A body with more arguments than `params_type_desc` lists gets 400.
# - Connections are kept and shared, and the upstream's retries apply. A timeout gives 504, and a broken connection 502.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: http-dubbo
spec:
  http:
    - name: all
      match:
        hosts: [http-dubbo.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: http-dubbo
          enable: true
          config:
            service_name: org.example.Shop
            method: price
            params_type_desc: Ljava/lang/String;I
