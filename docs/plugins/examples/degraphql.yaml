# A POST goes on with a JSON body of `query`, `operationName` and `variables`, and a GET with those as its only arguments. Other methods get 405. With `variables`, a POST whose body is not a JSON object or list gets 400, and one over `max_req_body_size` gets 503. Values from a GET are strings.
#
# Unlike in APISIX, a document with one operation and some fragments needs no `operation_name`, and an argument with no `=` is an empty string.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: degraphql
spec:
  http:
    - name: all
      match:
        hosts: [degraphql.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: degraphql
          enable: true
          config:
            query: "query ($name: String!) { person(name: $name) { id } }"
            variables: [name]
