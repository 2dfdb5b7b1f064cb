# It is written to the published protocol and tested against a stand-in, not against Alibaba Cloud.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: sls-logger
spec:
  http:
    - name: all
      match:
        hosts: [sls-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: sls-logger
          enable: true
          config:
            host: cn-hangzhou.log.aliyuncs.com
            port: 10009
            project: shop
            logstore: requests
            access_key_id: change-me
            access_key_secret: change-me
