# TCP by SNI with a plugin, and UDP.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: streams }
spec:
  stream:
    - name: database
      protocol: TCP
      match: { ingressPort: 5432, host: db.shop.test }
      backend: { serviceName: web, servicePort: 80 }
      plugins: [{ name: ip-restriction, enable: true, config: { whitelist: [10.0.0.0/8] } }]
    - name: names
      protocol: UDP
      match: { ingressPort: 5353 }
      backend: { serviceName: next, servicePort: 80 }
