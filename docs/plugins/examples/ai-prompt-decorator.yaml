# In Messages and Converse, system messages join `system`. In Responses, `prepend` goes before `instructions`, and `append` after `input`. Embeddings and other JSON are left alone. A body that is not a JSON object gets 400. No real provider was called in the tests.
#
# Difference from APISIX: errors are in the client's protocol, and a body that is too long gets 413.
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
  name: ai-prompt-decorator
spec:
  http:
    - name: all
      match:
        hosts: [ai-prompt-decorator.example.com]
        paths: ["/v1/chat/completions"]
      plugins:
        - name: ai-prompt-decorator
          config:
            prepend:
              - role: system
                content: Answer briefly.
        - name: ai-proxy
          secretRef: openai
          config:
            provider: openai
