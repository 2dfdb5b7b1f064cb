# The route must match the paths of the two callbacks and of `logout_uri`. Requests go to the provider by redirect, signed with RSA-SHA512. A sign-in must finish within 15 minutes, in the browser that began it, and returns only to a path on the same site. One that starts at the provider is refused.
#
# The provider must sign the response, the assertion or the redirect's query. The assertion may be encrypted. It must answer this browser's request, have `sp_issuer` as its audience, have a bearer confirmation for `login_callback_uri`, and be current to within 60 seconds. A replica accepts each answer once. Any other answer gets 401, with the cause in the log.
#
# A message may have 128 KiB of XML, with 2,000 elements and attributes, 32 deep. Verifying the largest holds a thread for about half a second, so a client address whose failed messages add up to 5,000 nodes gets 429. Each message counts 50 more, and 100 are forgiven a second.
#
# Later plugins, such as [acl](acl.md), find `name_id`, `session_index`, `issuer` and `attrs` in the variable `external_user`. An attribute with several values is a list.
#
# The session is an encrypted cookie that works on every replica, with the size bounds of [openid-connect](openid-connect.md)'s. Its format is not APISIX's, so users sign in again after a move. It ends after an hour without use, a day after sign-in, or at the provider's `SessionNotOnOrAfter`. A sign-out also ends copies of the cookie, but only on the replica that receives it. That replica keeps up to 4 MiB of such records for each namespace, until it restarts. Unlike in APISIX, `logout_uri` ends the session before the provider answers.
#
# The plugin is written to SAML 2.0's published protocol, and tested against a stand-in, not the real service.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: saml-auth
spec:
  http:
    - name: all
      match:
        hosts: [saml-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: saml-auth
          enable: true
          secretRef: saml-auth
          config:
            sp_issuer: https://saml-auth.example.com
            idp_uri: https://login.example.com/realms/shop/protocol/saml
            auth_protocol_binding_method: HTTP-POST
            login_callback_uri: /saml/acs
            logout_uri: /logout
            logout_callback_uri: /saml/sls
            logout_redirect_uri: https://www.example.com/
---
apiVersion: v1
kind: Secret
metadata:
  name: saml-auth
stringData:
  secret: replace-with-32-random-letters
  idp_cert: CERTIFICATE_IN_PEM # the provider's
  sp_cert: CERTIFICATE_IN_PEM
  sp_private_key: KEY_IN_PEM
