# A caller sends `Date`, and `Authorization: Signature keyId="ID",algorithm="hmac-sha256",headers="@request-target date",signature="BASE64"`. The signed text is the key id, then one line for each name in `headers`, with a line feed after every line:
#
# ```text
# till-4
# GET /sales?day=3
# date: Tue, 03 Mar 2026 10:00:00 GMT
# ```
#
# A signature protects only what it covers. Put `@request-target` in `signed_headers`, and `digest` too with `validate_request_body`. A request can be replayed within `clock_skew`.
#
# A signature covers at most 64 headers and 128 KiB. Unlike APISIX, Portico refuses a request that repeats a signed header, and compares the names in `signed_headers` without regard to case.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: hmac-auth
spec:
  http:
    - name: all
      match:
        hosts: [hmac-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: hmac-auth
          enable: true
          config:
            signed_headers: ["@request-target", date]
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: hmacuser
spec:
  authParameter:
    hmacAuth:
      value:
        key_id: till-4
        secret_key: an-example-secret-of-32-characters
