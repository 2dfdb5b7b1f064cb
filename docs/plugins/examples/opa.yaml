# The policy's `input` has `type`, `request` (`scheme`, `method`, `host`, `port`, `path`, `headers`, `query`) and `var` (`server_addr`, `server_port`, `remote_addr`, `remote_port`, `timestamp`). `with_route`, `with_service` and `with_consumer` add those objects with their plugins' configuration, secrets included, so use them only with an OPA that you trust.
#
# | Decision | Reply |
# |---|---|
# | `allow` is `true` | The backend's. It gets those of `headers` that `send_headers_upstream` lists, and never the client's copies of them |
# | Any other object | `status_code` or 403, with `reason` as the body and with `headers` |
# | Undefined, or not an object | 503 |
# | None in time, or one over 1 MiB | 403 |
#
# Differences from APISIX: only `true` allows, not any other value; a query argument with no `=` is `""`, not `true`; and `timeout` covers the whole call.
#
# The tests use a real OPA, and a stand-in for faults.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: opa
spec:
  http:
    - name: all
      match:
        hosts: [opa.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: opa
          enable: true
          config:
            host: http://opa.default.svc:8181
            policy: shop/access
            send_headers_upstream: [X-Role]
