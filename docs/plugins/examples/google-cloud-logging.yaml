# With no `log_format`, an entry has `httpRequest`, and a `jsonPayload` of `route_id` and `service_id`. A token is kept until a minute before it expires. It is written to the published protocol and tested against a stand-in, not against Google.
#
# Unlike in APISIX, an object in a namespace may name only an `auth_file` that the operator lists in `allowed_files`. With any other, its batches fail, and the log says why.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: google-cloud-logging
spec:
  http:
    - name: all
      match:
        hosts: [google-cloud-logging.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: google-cloud-logging
          enable: true
          config:
            auth_config:
              client_email: gateway@shop.iam.gserviceaccount.com
              private_key: change-me
              project_id: shop
