# It adds the endpoint `POST /apisix/batch-requests`, which a route exposes with [public-api](public-api.md). On a
# route, the plugin itself does nothing.
#
# The body is a JSON object. `pipeline` lists the requests, each with `path`, and perhaps `method`, `query`, `headers`,
# `body` and `version` (1.0 or 1.1). `query` and `headers` beside `pipeline` apply to all of them, and `timeout` is the
# milliseconds that each may take, 30,000 by default. `ssl_verify` is accepted and has no effect, since no connection is
# made. The reply lists `status`, `reason`, `headers` and `body`, as UTF-8 text, for each request.
#
# The requests go one at a time through the routes and plugins, as the same client. Each starts with the batch's own
# headers, less `Content-*`, `Expect` and, unlike in APISIX, `Accept-Encoding`. It cannot change `X-Forwarded-*`,
# `X-Real-IP` or `Forwarded`, and [real-ip](real-ip.md) reads its `source` from the outer request. Any other header is
# the client's to write, so a backend must not take one, such as `CF-Connecting-IP`, as the word of a proxy in front.
#
# A request that times out ends the list with `{"status":504,"reason":"upstream timeout"}`. One whose reply breaks off,
# or brings the replies to more than 16 MiB, ends it with 502 and `read_body_err`. The path, query and headers of one
# request may come to 32 KiB, with 200 values in each `headers`. A batch inside a batch gets 400.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: batch-requests
spec:
  http:
    - name: batch
      match:
        hosts: [batch-requests.example.com]
        paths: [/apisix/batch-requests]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: public-api
          enable: true
