# The new address is what later plugins, `$remote_addr`, the access log and the backend's `X-Real-IP` see. `$realip_remote_addr` keeps the connection's. If the source is absent or is not an address, nothing changes.
#
# With `http_x_forwarded_for`, all such headers form one list, which is read from its right end. The plugin can read it whether or not the sender is in `--trusted-proxies`, so set `trusted_addresses`. [Behind `--trusted-proxies`](../load-balancers.md), the client is found without it.
#
# An IPv6 address is brought to its shortest spelling, and `::ffff:a.b.c.d` becomes `a.b.c.d`.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: real-ip
spec:
  http:
    - name: all
      match:
        hosts: [real-ip.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: real-ip
          enable: true
          config:
            source: http_x_forwarded_for
            trusted_addresses: [10.0.0.0/8]
            recursive: true
