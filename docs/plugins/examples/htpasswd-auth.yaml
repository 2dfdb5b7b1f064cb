# Not in APISIX. It needs no consumers. Hashes may be `$apr1$`, `$1$`, bcrypt (cost up to 14), `$5$` and `$6$` (up to 1,000,000 rounds), `{SHA}`, `{SSHA}` or `{PLAIN}`; a user with any other is reported and refused. bcrypt runs on a thread of its own, and the crypt schemes give way every 200 rounds. Each thread remembers 4,096 good passwords and checks 32 at once for a route, with 503 past that. A password is 1 to 256 characters. Basic credentials do not reach the backend. Put `users` in a Secret, with `secretRef`.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: htpasswd-auth
spec:
  http:
    - name: all
      match:
        hosts: [htpasswd-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: htpasswd-auth
          enable: true
          config:
            realm: Staff
            users: "ada:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ="
