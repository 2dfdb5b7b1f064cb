# Every request is reported, whatever its status. Events wait in memory, so set `max_retry_count` to ride out an outage. When Lago refuses a batch for some of its events, the others are sent again at once. It is written to the published protocol and tested against a stand-in, not against Lago.
#
# [Telemetry](../telemetry.md#request-logs) describes the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: lago
spec:
  http:
    - name: all
      match:
        hosts: [lago.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: lago
          enable: true
          config:
            endpoint_addrs: ["https://api.getlago.com"]
            token: change-me
            event_transaction_id: req_${request_id}
            event_subscription_id: sub_${consumer_name}
            event_code: requests
            event_properties:
              status: ${status}
