# A client's own copies of these headers are removed before the backend is called, also when spelt with underscores, and also when there is no consumer or no such label.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: attach-consumer-label
spec:
  http:
    - name: all
      match:
        hosts: [attach-consumer-label.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: key-auth
          enable: true
        - name: attach-consumer-label
          enable: true
          config:
            headers:
              X-Team: $team
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: labelled-user
  labels:
    team: payments
spec:
  authParameter:
    keyAuth:
      value:
        key: example-labelled-user-key
