# It adds the endpoint `GET /apisix/status`, which a route exposes with [public-api](public-api.md). On a route, the
# plugin itself does nothing.
#
# The reply has the instance's `id`, and under `status` these counts for all workers, as strings: `active`, `accepted`
# and `handled` connections, `total` requests, `writing` for requests in flight, and `waiting` for connections that
# have none. `reading` is always 0: a connection whose request has not all arrived counts as waiting. Each call
# costs as much as a scrape of `/metrics`, so guard the route or limit its rate.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: node-status
spec:
  http:
    - name: status
      match:
        hosts: [node-status.example.com]
        paths: [/apisix/status]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: public-api
          enable: true
