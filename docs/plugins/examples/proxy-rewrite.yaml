# `uri` and `regex_uri` deal in decoded paths, and the result is escaped once for the backend. So write `/a b`, not `/a%20b`, and expect `%2F` to arrive as `/`. A query in the new target comes before the request's own. A path that is not rewritten keeps its escapes, except those of letters, digits and `-._~`.
#
# Header values may hold variables, and `$1`, `$2` and so on from the regex that matched. A header whose value comes out empty is not sent. `$uri` keeps the client's path, for later plugins too, though Lua's `ngx.var.uri` has the new one.
#
# Text from the request stays data:
#
# - In the path, `?`, `#` and `%` are escaped. If a value forms a `.` or `..` segment, the request gets 400.
# - In the query, `&`, `;`, `+`, `#` and `%` are escaped, except in `$args`.
# - A line break is percent-encoded, in the target and in headers.
# - A value is never searched for variables or captures.
#
# With `use_real_request_uri_unsafe`, `regex_uri` sees the target as it was sent, query included. It and any unmatched path go to the backend unchecked, so the backend may resolve a path that the route does not cover.
#
# Differences from APISIX: the 400; the escapes in the query, and in a path that is not rewritten; `add` sends no empty header; and later plugins see an added query in `$args`.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: proxy-rewrite
spec:
  http:
    - name: all
      match:
        hosts: [proxy-rewrite.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: proxy-rewrite
          enable: true
          config:
            regex_uri: ['^/v1/users/(\d+)$', "/accounts/$1"]
            host: accounts.internal
            headers:
              set:
                X-Account: $1
                X-Original-Path: $uri
              remove: [X-Debug]
