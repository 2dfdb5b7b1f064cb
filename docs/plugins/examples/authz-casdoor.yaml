# The session is an encrypted cookie that works on every replica, with the size bounds of [openid-connect](openid-connect.md)'s. Its format is not APISIX's, so users sign in again after a move. It lasts as long as Casdoor's access token, and at most a day. A new `client_secret` ends every session. A sign-in must finish within 15 minutes, in the browser that began it, and returns only to a path on the same site. Unlike in APISIX, that path keeps its query.
#
# The plugin is written to Casdoor's published protocol, and tested against a stand-in, not the real service.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: authz-casdoor
spec:
  http:
    - name: all
      match:
        hosts: [authz-casdoor.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: authz-casdoor
          enable: true
          secretRef: authz-casdoor
          config:
            endpoint_addr: https://door.example.com
            client_id: shop
            callback_url: https://authz-casdoor.example.com/callback
---
apiVersion: v1
kind: Secret
metadata:
  name: authz-casdoor
stringData:
  client_secret: example-client-secret
