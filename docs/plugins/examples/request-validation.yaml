# A body is read as a form if its type is `application/x-www-form-urlencoded`, and as JSON otherwise. An empty body and a second `Content-Type` are refused. Values in headers and forms are strings, or lists of strings when a name repeats. Header names match in any case.
#
# JSON is forwarded as it was validated: written again, with the last of any repeated members and with the schema's defaults. A body with numbers of 16 digits or more keeps its own bytes instead, so that they are not rounded, unless it has a repeated member or gains a default. A form is forwarded unchanged.
#
# Schemas are JSON Schema draft 7. Draft 4's boolean `exclusiveMinimum` and `exclusiveMaximum`, and Lua's type `table`, work too. `$ref` must be a JSON pointer into the same schema. `format` checks `email`, `hostname`, `ipv4` and `ipv6`. Any other format or keyword gets a warning.
#
# | Bound | Value |
# |---|---|
# | A schema | 256 KiB, 1,000 subschemas, 32 deep |
# | A body | 64 MiB; in JSON, 1,000 deep and a million values; in a form, 10,000 fields |
# | One validation | 250 ms, plus 100 ms for each MB of body; 16 MiB of defaults |
# | `pattern`, `patternProperties` | The [bounds on regexes](../bounds.md#regexes-and-variables) |
#
# A request that passes a bound is refused with `rejected_code`.
#
# Differences from APISIX: reasons have its wording only for the common keywords; a form field with no `=` is an empty string, not `true`; `_` in a header's name does not stand for `-`; keywords beside `$ref` apply.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: request-validation
spec:
  http:
    - name: all
      match:
        hosts: [request-validation.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: request-validation
          enable: true
          config:
            header_schema:
              type: object
              required: [X-Api-Version]
            body_schema:
              type: object
              required: [item]
              properties:
                item: { type: string, pattern: "^[a-z-]+$" }
                count: { type: integer, minimum: 1, default: 1 }
