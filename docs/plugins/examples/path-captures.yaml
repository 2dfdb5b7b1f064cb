# Not in APISIX. An Ingress of the nginx dialect has it where an annotation uses a capture of its path. Any later plugin can read the variables.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: path-captures
spec:
  http:
    - name: all
      match:
        hosts: [path-captures.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: path-captures
          enable: true
          config:
            regex: "^/users/(?<id>[0-9]+)"
