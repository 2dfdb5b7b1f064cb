# Not in APISIX. It needs no consumers, and speaks MD5 with `qop=auth`. A nonce lasts 60 s on any replica. Each thread refuses a repeat of its last 16,384 requests, so a captured request can be replayed on another thread or replica within that minute: use HTTPS. Digest credentials do not reach the backend. Put `users` in a Secret, with `secretRef`.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: digest-auth
spec:
  http:
    - name: all
      match:
        hosts: [digest-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: digest-auth
          enable: true
          config:
            realm: Staff
            users: "ada:Staff:31275b5324734b158cf84617201c9e8b"
