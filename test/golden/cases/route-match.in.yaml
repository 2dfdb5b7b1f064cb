# All that an ApisixRoute can match on.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: shop }
spec:
  http:
    - name: narrow
      priority: 5
      match:
        hosts: [shop.test, '*.shop.test']
        paths: [/cart, '/users/:id', '/files/*']
        methods: [GET, POST]
        remoteAddrs: [10.0.0.0/8]
        exprs:
          - { subject: { scope: Header, name: X-Beta }, op: Equal, value: 'yes' }
          - { subject: { scope: Query, name: tier }, op: In, set: [gold, silver] }
          - { subject: { scope: Cookie, name: user }, op: RegexNotMatch, value: '^bot' }
      backends: [{ serviceName: web, servicePort: 80 }]
