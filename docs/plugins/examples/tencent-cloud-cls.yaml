# Each member of the entry is a field of the log. Objects are written as JSON, and a value is cut at 1 MiB. Unlike in APISIX, requests that an earlier plugin refuses are logged too. It is written to the published protocol and tested against a stand-in, not against Tencent Cloud.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: tencent-cloud-cls
spec:
  http:
    - name: all
      match:
        hosts: [tencent-cloud-cls.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: tencent-cloud-cls
          enable: true
          config:
            cls_host: ap-guangzhou.cls.tencentyun.com
            cls_topic: 00000000-0000-4000-8000-000000000001
            secret_id: change-me
            secret_key: change-me
