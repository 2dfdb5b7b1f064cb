# Not in APISIX. The cookie is `HttpOnly`, and `Secure` over HTTPS. It holds a hash of the node's address, so every replica reads it alike and adding nodes moves no session. If the node is gone, unhealthy or fails, the balancer picks another and the cookie is set again. It is not signed, so a client that knows a node's address can choose that node.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: sticky-cookie
spec:
  http:
    - name: all
      match:
        hosts: [sticky-cookie.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: sticky-cookie
          enable: true
          config:
            cookies: [{ name: route, max_age: 3600 }]
