# Passwords are compared in constant time. An empty one is refused.
#
# APISIX deletes all white space from the name and the password, and cuts the password at its first colon. Portico keeps the password whole, as RFC 7617 does. It drops only white space around the name, and a final line break.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: basic-auth
spec:
  http:
    - name: all
      match:
        hosts: [basic-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: basic-auth
          enable: true
          config:
            hide_credentials: true
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: basicuser
spec:
  authParameter:
    basicAuth:
      value:
        username: basicuser
        password: example-password
