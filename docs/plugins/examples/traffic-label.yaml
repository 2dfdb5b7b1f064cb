# It runs just before [traffic-split](traffic-split.md), whose conditions can read the headers, and takes turns in the same way. A header whose value comes out empty is removed. When no rule sets a header, the client's own value of it stays.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: traffic-label
spec:
  http:
    - name: all
      match:
        hosts: [traffic-label.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: traffic-label
          enable: true
          config:
            rules:
              - match: [[arg_version, "==", v2]]
                actions:
                  - { set_headers: { X-Track: canary }, weight: 1 }
                  - { set_headers: { X-Track: stable }, weight: 9 }
