# The backend learns who called from `X-Consumer-Username`, and from `X-Credential-Identifier` and `X-Consumer-Custom-ID` where they apply. A missing or unknown key gets 401, or becomes `anonymous_consumer`.
#
# A key is found by a keyed hash and then compared in constant time, so the cost does not depend on the number of consumers. An empty key never matches. `hide_credentials` removes the key from where it was read; for the anonymous consumer, from both the header and the query.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: key-auth
spec:
  http:
    - name: all
      match:
        hosts: [key-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: key-auth
          enable: true
          config:
            hide_credentials: true
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: keyuser
spec:
  authParameter:
    keyAuth:
      value:
        key: example-key-auth-key
