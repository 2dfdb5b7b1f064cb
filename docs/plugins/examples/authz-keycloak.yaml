# Each request asks the token endpoint for a decision on the token in `Authorization`. Keycloak's refusal goes to the client with its status and body. If Keycloak cannot be asked, or its reply is over 1 MiB, the request gets 503.
#
# Differences from APISIX:
#
# - A redirect from the token endpoint gives 503, where APISIX admits the request. A repeated `Authorization` header gets 400.
# - The password grant also finds its endpoint by `discovery`, and takes a `Content-Type` with a charset.
# - If Keycloak refuses the client's refresh token, the client signs in again.
#
# The plugin is written to Keycloak's published protocol, and tested against a stand-in, not the real service.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: authz-keycloak
spec:
  http:
    - name: all
      match:
        hosts: [authz-keycloak.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: authz-keycloak
          enable: true
          config:
            discovery: https://login.example.com/realms/shop/.well-known/uma2-configuration
            client_id: orders
            permissions: ["order#read"]
