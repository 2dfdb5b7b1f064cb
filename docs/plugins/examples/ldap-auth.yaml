# Portico binds as `UID=USERNAME,BASE_DN`, with the name escaped as in RFC 4514, and admits the consumer whose `user_dn` is exactly that text. An empty password is refused without a bind. The header is read as in `basic-auth`.
#
# | `ldap_uri` | With `use_tls` |
# |---|---|
# | `host:port` | LDAPS, as in APISIX |
# | `host`, `host:389` or `ldap://host[:port]` | StartTLS, which APISIX lacks |
# | `ldaps://host[:port]` | LDAPS, also without `use_tls` |
#
# `tls_verify` trusts Node's authorities and those in `NODE_EXTRA_CA_CERTS`.
#
# Each request opens a connection, and has 10 seconds. A server that cannot be reached gives 401 and a warning in the log. Past 256 open binds for one configuration and thread, requests get 503. APISIX's message `Missing related consumer` is `Invalid user authorization` here.
#
# The tests use a real OpenLDAP server.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ldap-auth
spec:
  http:
    - name: all
      match:
        hosts: [ldap-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: ldap-auth
          enable: true
          config:
            ldap_uri: ldap.default.svc:636
            use_tls: true
            tls_verify: true
            base_dn: ou=users,dc=example,dc=com
            hide_credentials: true
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: ldapuser
spec:
  authParameter:
    ldapAuth:
      value:
        user_dn: cn=mira,ou=users,dc=example,dc=com
