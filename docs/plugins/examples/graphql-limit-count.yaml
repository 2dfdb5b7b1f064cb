# It is [limit-count](limit-count.md) with a cost for each request, which `X-Graphql-Query-Cost` shows. It takes only POST, with up to 1 MiB of `application/json` or `application/graphql`. A query over `max_cost` is charged and refused.
#
# With `complexity`, a field costs `add_value` plus `mul_value` times the cost of the fields under it. With `node_quantifier`, only fields that are given one of their `mul_arguments` count. The total is rounded up past the next whole number, as in APISIX, so 51 is charged as 52.
#
# Both weights are 1 unless the route's service has a decoration for the field. Write one to the Admin API at `/services/ID/graphql_cost_decorations/NAME`, or as an item of a standalone file's `services` whose `id` is `ID/graphql_cost_decorations/NAME`:
#
# | Member | Meaning |
# |---|---|
# | `field_path` | A type, for every field that returns it, or a type and a chain of fields, such as `Query.products`. A longer path wins |
# | `add_value`, `mul_value` | The weights |
# | `add_arguments`, `mul_arguments` | Up to 16 arguments, such as `first`, whose values are added to the one or multiply the other |
#
# Decorations need the backend's schema. Each thread asks for it with an introspection query, answers 400 until it has one, and asks again every 5 minutes. A query that expands to over 100,000 selections, nests over 500 deep or has a cycle of fragments gets 400.
#
# Differences from APISIX: a query that does not fit in what is left of the quota takes none of it, and the bound of 1 MiB is fixed.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: graphql-limit-count
spec:
  http:
    - name: all
      match:
        hosts: [graphql-limit-count.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: graphql-limit-count
          enable: true
          config:
            count: 1000
            time_window: 60
            max_cost: 10
            rejected_code: 429
