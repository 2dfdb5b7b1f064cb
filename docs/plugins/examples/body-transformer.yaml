# A template is [sandboxed Lua](../lua.md). `{{ x }}` writes a value escaped for HTML, `{* x *}` writes it as it is, `{% code %}` runs code, `{# text #}` is a comment, and `{-raw-}` on both sides of text, or a backslash before a tag, keeps it as text. Includes and layouts need files and are not supported.
#
# The fields of the body are variables, and `context` holds them all. There are also `_body`, `_ctx`, `_escape_json`, `_escape_xml` and, for a multipart body, `_multipart` (`get`, `get_all`, `get_as_array`, `get_all_with_arrays`, `set_simple`, `delete`, `tostring`). A GET request is always read as `args`. In XML, namespace prefixes are dropped, attributes are under `_attr`, and a repeated element is a list. `require("tinyyaml").parse` reads YAML.
#
# A request whose body cannot be read gets 400, and one whose template fails gets 503. For a reply, the cause is logged and the body is empty. A template that does not compile is a warning.
#
# The sandbox's limits apply before the two sizes do: JSON and YAML may have 8 MiB, and a body and all that is made of it must fit in the VM's memory and time.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: body-transformer
spec:
  http:
    - name: all
      match:
        hosts: [body-transformer.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: body-transformer
          enable: true
          config:
            request:
              template: '{"guest":{* _escape_json(name) *},"nights":{{ (weeks or 1) * 7 }}}'
