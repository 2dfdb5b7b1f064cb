# It needs ai-proxy or ai-proxy-multi. Every message is sent with its role, and a refusal is an answer in the client's protocol. A streamed reply is held until it has ended and been judged, while the client gets SSE comments. Only with both `alert` and `fail_open` does it pass as it comes. One that breaks off or is over 16 MiB counts as not judged. The tests use a stand-in for Lakera; no real provider was called.
#
# Differences from APISIX: a complete stream that reports no usage is judged like any other, and a reply from Lakera with no verdict counts as a failure.
apiVersion: v1
kind: Secret
metadata:
  name: openai
stringData:
  auth.header.Authorization: Bearer sk-example
---
apiVersion: v1
kind: Secret
metadata:
  name: ai-lakera-guard
stringData:
  api_key: example-key
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ai-lakera-guard
spec:
  http:
    - name: all
      match:
        hosts: [ai-lakera-guard.example.com]
        paths: ["/v1/chat/completions"]
      plugins:
        - name: ai-lakera-guard
          secretRef: ai-lakera-guard
          config:
            direction: both
        - name: ai-proxy
          secretRef: openai
          config:
            provider: openai
