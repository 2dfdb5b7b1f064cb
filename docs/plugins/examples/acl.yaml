# A consumer's label holds one value, several with commas between them, or a JSON list. With no consumer, the plugin reads the variable `external_user`, which `saml-auth`, `dingtalk-auth` and `feishu-auth` set. With neither, a request gets 401. `deny_labels` wins over `allow_labels`.
#
# Unlike APISIX, Portico refuses a JSONPath that holds a filter or a script, and a separator that is no valid regex.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: acl
spec:
  http:
    - name: all
      match:
        hosts: [acl.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: key-auth
          enable: true
        - name: acl
          enable: true
          config:
            allow_labels:
              team: [payments, support]
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: acl-user
  labels:
    team: payments
spec:
  authParameter:
    keyAuth:
      value:
        key: example-acl-user-key
