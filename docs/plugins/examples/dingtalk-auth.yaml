# A request with a code and no session is signed in and goes on to the backend. Later plugins, such as [acl](acl.md), find the profile in the variable `external_user`. A client's own `X-Userinfo` is always removed. The session is an encrypted cookie that works on every replica, with the size bounds of [openid-connect](openid-connect.md)'s. Its format is not APISIX's, so users sign in again after a move.
#
# APISIX takes a code from any link, so another site can sign a visitor in as someone else. Portico starts a new sign-in in place of taking such a code:
#
# | `redirect_uri` | A code in the query is taken |
# |---|---|
# | DingTalk's own page: a URL with `client_id`, `app_id` or `appid` in its query | Only with the `state` that Portico put in that URL for this browser |
# | Any other page | Unless the browser says that it came from another site, and was not sent to that page in the last 15 minutes. This is the weaker guard |
#
# The plugin is written to DingTalk's published protocol, and tested against a stand-in, not the real service.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: dingtalk-auth
spec:
  http:
    - name: all
      match:
        hosts: [dingtalk-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: dingtalk-auth
          enable: true
          secretRef: dingtalk-auth
          config:
            app_key: example-app-key
            redirect_uri: https://login.example.com/dingtalk
---
apiVersion: v1
kind: Secret
metadata:
  name: dingtalk-auth
stringData:
  app_secret: example-app-secret
  secret: replace-with-32-random-letters
