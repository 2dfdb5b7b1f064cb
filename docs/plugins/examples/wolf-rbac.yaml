# A token is `V1#APPID#WOLF_TOKEN`, in the argument `rbac_token`, the header `Authorization` or `X-RBAC-Token`, or the cookie `x-rbac-token`. The consumer with that `appid` names the server, which has 10 seconds and, after a 5xx, three tries. The backend and the client both get the user's headers. A client's own copies are removed, for every consumer's `header_prefix`. Unlike in APISIX, a 200 that is not JSON or that says `ok: false` is a refusal.
#
# A route with [public-api](public-api.md) can expose these, under `/apisix/plugin/wolf-rbac/`. They take JSON or a form, of at most 64 KiB. Under strict tenancy, only Portico's own namespace may expose them.
#
# | Endpoint | Takes | Gives |
# |---|---|---|
# | `POST login` | `appid`, `username`, `password` | `rbac_token`, `user_info` |
# | `GET user_info` | A token | `user_info` |
# | `PUT change_pwd` | A token, `oldPassword`, `newPassword` | A message |
#
# The plugin is written to Wolf's published protocol, and tested against a stand-in, not the real service.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: wolf-rbac
spec:
  http:
    - name: all
      match:
        hosts: [wolf-rbac.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: wolf-rbac
          enable: true
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: wolf-shop
spec:
  authParameter:
    wolfRBAC:
      value:
        appid: shop
        server: http://wolf.default.svc:12180
