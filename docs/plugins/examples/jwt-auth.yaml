# The token's `key` claim names the credential. The token must use that credential's `algorithm`, so `none` and a public key used as an HMAC secret are refused. A `Bearer ` before the token in the header is optional.
#
# Differences from APISIX:
#
# - A token is valid from the second of its `nbf`, not from the next one.
# - A token with a `crit` header is refused.
# - `hide_credentials` acts only once the caller is admitted, so later methods of `multi-auth` still see the header.
# - The PS algorithms work with RSA keys of any size.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: jwt-auth
spec:
  http:
    - name: all
      match:
        hosts: [jwt-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: jwt-auth
          enable: true
          config:
            claims_to_verify: [exp]
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: jwtuser
spec:
  authParameter:
    jwtAuth:
      value:
        key: shop-app
        secret: an-example-secret-of-32-characters
