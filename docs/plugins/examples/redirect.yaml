# `http_to_https` believes `X-Forwarded-Proto` from the addresses in `--trusted-proxies`, so it does not loop behind a balancer that ends TLS. The location names no port unless `plugin_attr.redirect.https_port` is set. APISIX falls back on the port that it listens on, which clients of a Kubernetes Service do not dial.
#
# In `uri`, a variable's name ends at a dot, so `$uri.html` works, and `${name ?? default}` works too. `regex_uri` is matched against the decoded path.
#
# Unlike in APISIX, text from the decoded path has `%`, `?`, `#`, `\` and control characters escaped again, `$request_uri` keeps the client's escapes, and a location starts with `//` only if the configuration does. Other variables go in as they are, so `uri: $arg_next` sends clients wherever a link says.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: redirect
spec:
  http:
    - name: all
      match:
        hosts: [redirect.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: redirect
          enable: true
          config:
            regex_uri: ["^/blog/(.*)$", "https://news.example.com/$1"]
            ret_code: 301
            append_query_string: true
