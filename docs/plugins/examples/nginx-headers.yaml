# Not in APISIX. Every Ingress of the nginx dialect has it.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: nginx-headers
spec:
  http:
    - name: all
      match:
        hosts: [nginx-headers.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: nginx-headers
          enable: true
