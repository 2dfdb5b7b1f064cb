# Not in APISIX. It leaves the client's address to [real-ip](real-ip.md), and does nothing for a peer of `--trusted-proxies`, which is believed already.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: forwarded-headers
spec:
  http:
    - name: all
      match:
        hosts: [forwarded-headers.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: forwarded-headers
          enable: true
          config:
            trusted_addresses: [10.0.0.0/8]
