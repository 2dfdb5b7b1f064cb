# Not in APISIX. The annotation `limit-rate` is translated into it. Each piece of a reply waits until it is due, so at a low rate the reply comes in bursts.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: limit-rate
spec:
  http:
    - name: all
      match:
        hosts: [limit-rate.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: limit-rate
          enable: true
          config:
            rate: 102400
            after: 1048576
