# The route must match the paths of `cas_callback_uri` and `logout_uri`. A sign-in must finish within 15 minutes, in the browser that began it, and returns only to a path on the same site.
#
# The session is an encrypted cookie that works on every replica, with the size bounds of [openid-connect](openid-connect.md)'s. Its format is not APISIX's, so users sign in again after a move. It ends after an hour without use, or a day after sign-in. A sign-out, or the server's single logout, also ends copies of the cookie, but only on the replica that receives it. That replica keeps up to 4 MiB of such records for each namespace, until it restarts.
#
# Differences from APISIX:
#
# - The service URL ends in `?state=NUMBER`, which ties a ticket to the browser that asked for it. Register the service at the CAS server with a pattern that allows a query.
# - A `cas_callback_uri` that is a path gets the scheme and host that the browser used, not the listener's port.
# - A logout request may be form-encoded, as the protocol says.
#
# The plugin is written to CAS 2.0's published protocol, and tested against a stand-in, not the real service.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: cas-auth
spec:
  http:
    - name: all
      match:
        hosts: [cas-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: cas-auth
          enable: true
          secretRef: cas-auth
          config:
            idp_uri: https://cas.example.com/cas
            cas_callback_uri: https://cas-auth.example.com/cas/callback
            logout_uri: /logout
---
apiVersion: v1
kind: Secret
metadata:
  name: cas-auth
stringData:
  cookie.secret: replace-with-32-random-characters
