# Every reply sets a cookie with a fresh token. A request whose method is not `GET`, `HEAD` or `OPTIONS` must send one token in both the cookie and the header of that name, or it gets 401.
#
# Tokens have APISIX's format and need no storage, so they hold on every replica that has the key. With `expires: 0` the cookie lasts for the browser's session, where APISIX's expires at once.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: csrf
spec:
  http:
    - name: all
      match:
        hosts: [csrf.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: csrf
          enable: true
          secretRef: csrf
          config:
            expires: 3600
---
apiVersion: v1
kind: Secret
metadata:
  name: csrf
stringData:
  key: replace-with-a-long-random-key
