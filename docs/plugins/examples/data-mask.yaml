# The rules apply once the request is over, before the access log, any logger and any tracer reads it. That includes a global rule's loggers, and requests that another plugin has refused. They do not reach replies, the error log, the `User-Agent` in an OpenTelemetry span, or a copy that a plugin has put in another header or variable. Multipart bodies are not masked.
#
# A JSON path takes names, `*`, `..`, `[N]`, `[N,M]`, `[N:M]` and `['name']`. `regex` leaves a JSON value that is not text alone.
#
# Differences from APISIX: JSON that is broken or cut short, a body over `max_body_size`, and a query or form of more than 10,000 fields are logged as `******`, where APISIX logs them unmasked. A path with a filter expression is rejected.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: data-mask
spec:
  http:
    - name: all
      match:
        hosts: [data-mask.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: data-mask
          enable: true
          config:
            request:
              - { type: query, name: token, action: remove }
              - { type: header, name: X-Customer, action: replace, value: "***" }
              - type: body
                body_format: json
                name: $.cards..number
                action: regex
                regex: '^\d+(\d{4})$'
                value: "****$1"
