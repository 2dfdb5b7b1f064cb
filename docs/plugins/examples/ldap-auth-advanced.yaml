# The credentials come from `Proxy-Authorization`, or else from `Authorization`. Exactly one entry must have the username. An empty password is refused without a bind. A client's own `X-Authenticated-Groups` is removed.
#
# A server that cannot be reached, or that refuses `bind_dn`, gives 500. Past 256 open searches for one configuration and thread, requests get 503. `ssl_verify` trusts Node's authorities and those in `NODE_EXTRA_CA_CERTS`.
#
# The tests use a real OpenLDAP server.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ldap-auth-advanced
spec:
  http:
    - name: all
      match:
        hosts: [ldap-auth-advanced.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: ldap-auth-advanced
          enable: true
          secretRef: ldap-auth-advanced
          config:
            ldap_uri: ldap.default.svc
            use_starttls: true
            base_dn: dc=example,dc=com
            attribute: uid
            bind_dn: cn=gateway,dc=example,dc=com
            header_type: basic
            consumer_required: false
---
apiVersion: v1
kind: Secret
metadata:
  name: ldap-auth-advanced
stringData:
  ldap_password: example-password
