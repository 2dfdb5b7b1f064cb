# Bearer tokens are accepted if `bearer_only`, `public_key`, `use_jwks` or `introspection_endpoint` is set. They come in `Authorization`, or else in `X-Access-Token`. A request with no token goes through the authorisation code flow, unless `bearer_only` is set. The route must match the path of `redirect_uri`, and `logout_path`. A `redirect_uri` that is a path gets the scheme and host from a trusted proxy's `Forwarded`, or else its `X-Forwarded-*`, or else the request.
#
# A client's own `X-Access-Token`, `X-ID-Token`, `X-Raw-ID-Token`, `X-Refresh-Token` and `X-Userinfo` are always removed, also when spelt with underscores. Its `Authorization` is left alone unless a verified token replaces it. After a sign-in, the browser returns only to a path on the same site.
#
# A session is encrypted with AES-256-GCM, and works on every replica and route with the same `session.secret`, `discovery` and `client_id`. With cookie storage, a copy of the cookie stays valid after sign-out until it times out. With Redis, sign-out ends every copy, and requests with a session get 500 while Redis is down. One process refreshes a session once for requests that arrive together. Two replicas may each refresh it, which a provider that rotates refresh tokens can answer by ending the session.
#
# | Bound | Value |
# |---|---|
# | A session in cookies | 7 cookies of 3,900 bytes. A larger one gives 500 |
# | Sign-ins under way in one browser | The latest 5 |
# | The address to return to | 2,048 characters, or else `/` |
# | Restarts after a stale callback | 3, then 500 |
# | A reply from the provider | 1 MiB |
# | The discovery document | Kept for a day |
# | The JWKS | Fetched again for an unknown key id, at most every 5 seconds |
# | Accepted bearer tokens | 16 MiB a thread. A verified JWT is kept for a minute, an introspection for at most a day |
#
# Differences from APISIX:
#
# - The cookie has another format, so users sign in again after a move from APISIX. It is `Secure` by default over HTTPS.
# - A session does not count for another `client_id` or `discovery`.
# - `accept_none_alg` and `accept_unsupported_alg` apply only to ID tokens from the token endpoint. A bearer JWT always needs a valid public-key signature.
# - `valid_issuers` also applies to an introspection that has `iss`. A repeated `Authorization` header gets 400.
# - If neither token has a `scope` claim, `required_scopes` reads the scope that the token endpoint granted.
# - `force_reauthorize` admits one request for each sign-in. A silent sign-in that the provider declines starts an ordinary one.
# - `error_description` has other words, and `logout_path` never answers with an image.
# - Options of lua-resty-openidc that APISIX does not document give a warning and have no effect.
#
# The tests use the real `oidc-provider` and Redis, and stand-ins for HTTP proxies.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: openid-connect
spec:
  http:
    - name: all
      match:
        hosts: [openid-connect.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: openid-connect
          enable: true
          secretRef: openid-connect
          config:
            client_id: shop
            discovery: https://login.example.com/.well-known/openid-configuration
            redirect_uri: https://openid-connect.example.com/callback
            scope: openid profile
            use_pkce: true
            use_nonce: true
---
apiVersion: v1
kind: Secret
metadata:
  name: openid-connect
stringData:
  client_secret: example-client-secret
  session.secret: replace-with-32-random-characters
