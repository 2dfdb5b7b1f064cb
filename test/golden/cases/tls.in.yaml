# ApisixTls: mutual TLS, a missing CA, and a Secret with no key.
apiVersion: apisix.apache.org/v2
kind: ApisixTls
metadata: { name: mutual }
spec:
  hosts: [shop.test]
  secret: { namespace: default, name: shop-tls }
  client: { caSecret: { namespace: default, name: ca }, depth: 2, skip_mtls_uri_regex: ['^/open'] }
---
apiVersion: apisix.apache.org/v2
kind: ApisixTls
metadata: { name: no-ca }
spec:
  hosts: [a.shop.test]
  secret: { namespace: default, name: shop-tls }
  client: { caSecret: { namespace: default, name: absent } }
---
apiVersion: apisix.apache.org/v2
kind: ApisixTls
metadata: { name: no-key }
spec:
  hosts: [b.shop.test]
  secret: { namespace: default, name: ca }
