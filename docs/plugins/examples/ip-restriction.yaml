# The address is the connection's, or the one that [real-ip](real-ip.md) has set. Behind a load balancer, use real-ip or the PROXY protocol, or every client has the balancer's address.
#
# `::ffff:a.b.c.d` counts as `a.b.c.d`. Otherwise the families are apart: `::/0` holds no IPv4 address. An IPv4 address with a leading zero in a part is refused.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ip-restriction
spec:
  http:
    - name: all
      match:
        hosts: [ip-restriction.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: ip-restriction
          enable: true
          config:
            whitelist: [10.0.0.0/8, "2001:db8::/32"]
            message: Staff only
