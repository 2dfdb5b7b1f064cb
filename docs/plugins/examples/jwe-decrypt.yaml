# A token is in compact form, with `alg: dir`, `enc: A256GCM` and the consumer's `key` as `kid`. Portico reads both RFC 7516's tokens, which APISIX cannot, and APISIX's, whose tag does not cover the header. As in APISIX, the plugin identifies no consumer to later plugins, and checks nothing in the text.
#
# Unlike in APISIX, a client's own `forward_header` is removed from a request that passes with no token.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: jwe-decrypt
spec:
  http:
    - name: all
      match:
        hosts: [jwe-decrypt.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: jwe-decrypt
          enable: true
          config:
            forward_header: X-Claims
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: jwe-user
spec:
  plugins:
    - name: jwe-decrypt
      enable: true
      config:
        key: shop
        secret: replace-with-32-random-letters!!
