# The threads of a replica take their turns from one cycle, so weights of 1 and 9 give exactly one request in every ten. A weight of 0 gets no requests unless it is the only item. If all weights are 0, the route keeps its upstream. A condition on the body sees up to 1 MiB of it.
#
# To share requests among Services by weight alone, give the route several `backends`.
#
# Differences from APISIX: an `upstream_id` that names nothing answers 503 for its own share, where APISIX answers 500 for every request. An upstream written in place may use all the fields of an upstream. A weight is at most 2^32.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: traffic-split
spec:
  http:
    - name: all
      match:
        hosts: [traffic-split.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: traffic-split
          enable: true
          config:
            rules:
              - match:
                  - vars: [[http_x_ring, "==", early]]
                weighted_upstreams:
                  - upstream:
                      nodes: { "canary.default.svc:80": 1 }
                    weight: 1
                  - weight: 9
