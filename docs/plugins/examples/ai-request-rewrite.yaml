# The model's answer replaces the body. The provider sees nothing else of the request. If it fails, the client gets 500 and the backend gets nothing. A missing or longer body gets 400.
apiVersion: v1
kind: Secret
metadata:
  name: openai
stringData:
  auth.header.Authorization: Bearer sk-example
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ai-request-rewrite
spec:
  http:
    - name: all
      match:
        hosts: [ai-request-rewrite.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: ai-request-rewrite
          secretRef: openai
          config:
            provider: openai
            prompt: Replace each card number in this JSON with stars. Answer with the JSON alone.
            options:
              model: gpt-4o
