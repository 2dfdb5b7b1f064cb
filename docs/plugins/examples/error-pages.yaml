# Not in APISIX. The service gets a `GET` with `X-Code` (the status), `X-Format` (the client's `Accept`), `X-Original-URI` and `X-Request-ID`. Its status, headers and body go to the client, with the first reply's CORS, HSTS, `WWW-Authenticate`, `Retry-After` and `Vary` headers. If the page takes over 10 s or 1 MiB, the first reply stands.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: error-pages
spec:
  http:
    - name: all
      match:
        hosts: [error-pages.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: error-pages
          enable: true
          config:
            statuses: [404, 503]
            urls: ["http://pages.example.com/"]
