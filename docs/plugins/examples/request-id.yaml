# A client's own id is kept unless it is empty. The id is also the variable `apisix_request_id`. If the backend's reply has the header, its value stays.
#
# | Algorithm | Id |
# |---|---|
# | `uuid` | A random UUID |
# | `uuidv7` | A UUID that starts with the time. Those of one thread are in order |
# | `nanoid` | 21 URL-safe characters |
# | `ksuid` | 27 letters and digits that start with the time in seconds |
# | `range_id` | `length` characters drawn from `char_set` |
#
# Difference from APISIX: `range_id.length` is at most 4,096.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: request-id
spec:
  http:
    - name: all
      match:
        hosts: [request-id.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: request-id
          enable: true
          config:
            header_name: X-Request-Id
            algorithm: uuidv7
