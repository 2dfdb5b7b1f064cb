# Weights, a cluster address, timeouts, and backends that are missing.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: shop }
spec:
  http:
    - name: split
      match: { paths: [/split] }
      backends:
        - { serviceName: web, servicePort: 80, weight: 90 }
        - { serviceName: next, servicePort: http, weight: 10, resolveGranularity: service }
      websocket: true
      timeout: { connect: 1s, read: 90s }
    - name: lost
      match: { paths: [/lost] }
      backends: [{ serviceName: absent, servicePort: 80 }, { serviceName: web, servicePort: 81 }]
