# The delay comes first, and each fault is drawn by itself. A delay ends when the client leaves. Up to 10,000 requests may be waiting on a thread, counting those of the limiting plugins; further ones get 503. A variable that reads the body sees up to 1 MiB of it.
#
# Difference from APISIX: `http_status` is at most 999.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: fault-injection
spec:
  http:
    - name: all
      match:
        hosts: [fault-injection.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: fault-injection
          enable: true
          config:
            abort:
              http_status: 503
              body: "drill for $remote_addr"
              percentage: 10
              vars: [[[http_x_drill, "==", "yes"]]]
