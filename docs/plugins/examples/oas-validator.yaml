# A request must match an operation, under the path of one of the document's `servers`. Its parameters are checked in all of OpenAPI's styles, and so is a body that is JSON or a form. A body of another type only has to be declared. The backend gets the request unchanged, with no defaults filled in.
#
# Schemas have the bounds and the four formats of [request-validation](request-validation.md). References must stay inside the document, and `$dynamicRef` is taken as `$ref`. `unevaluatedProperties`, `unevaluatedItems`, `minContains` and `maxContains` are not checked. An operation with a broken or oversized schema answers 500. A `spec` gets warnings for both, from its first 128 KiB of schemas. A document may have 10,000 operations, with 512 parameters each.
#
# Each thread fetches `spec_url` at its first request, and answers 500 until it has a document. A refresh runs in the background, and one that fails keeps the last document.
#
# Differences from APISIX: every repeat of a parameter is checked; a body with no type, two types, or a name twice in one JSON object is refused; and a `spec` that is JSON but not OpenAPI 3.0 or 3.1 is rejected when it is loaded.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: oas-validator
spec:
  http:
    - name: all
      match:
        hosts: [oas-validator.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: oas-validator
          enable: true
          config:
            verbose_errors: true
            spec: |
              {
                "openapi": "3.1.0",
                "paths": {
                  "/orders/{id}": {
                    "get": {
                      "parameters": [{ "name": "id", "in": "path", "required": true, "schema": { "type": "integer" } }]
                    }
                  }
                }
              }
