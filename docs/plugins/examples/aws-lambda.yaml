# The function gets the request's method, headers, query and body, and its reply goes to the client. The route's backend is not called. A failed call gives 503. A body over `max_req_body_size` gives 400. A reply may be 16 MiB long, and 4,096 calls to one host may wait on each thread.
#
# A client's own `X-Api-Key` is kept in place of `apikey`, and a request with its own `Authorization` is not signed. Keys come only from the configuration, never from the environment or an instance's role. Signatures match AWS's published test vectors. They cover every header but `X-Forwarded-For`, `-Port`, `-Proto` and `X-Amzn-Trace-Id`, which load balancers change. The path is signed as AWS specifies, with its final slash and escaped once more, where APISIX does neither.
#
# Unlike in APISIX, a query in `function_uri` is kept, ahead of the client's; `timeout` covers the whole call; and the function gets `X-Forwarded-For` and `X-Real-IP` as a backend would. The plugin is tested against a recording server, not against AWS.
apiVersion: v1
kind: Secret
metadata:
  name: aws-lambda
stringData:
  authorization.iam.accesskey: replace-me
  authorization.iam.secretkey: replace-me-too
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: aws-lambda
spec:
  http:
    - name: all
      match:
        hosts: [aws-lambda.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: aws-lambda
          enable: true
          secretRef: aws-lambda
          config:
            function_uri: https://lambda.example.com/orders
            authorization:
              iam: { aws_region: eu-west-1, service: lambda }
