# It needs ai-proxy or ai-proxy-multi. A refusal is an answer in the client's protocol, and the variable `llm_content_risk_level` has the highest level found. With `realtime`, text short of a batch has already reached the client, and a stream that has begun in any protocol but Chat Completions ends with an error event. A text is cut at spaces where possible, and may cost 1,024 calls; a longer prompt gets 413. The tests use a stand-in for Comprehend; no real provider was called.
#
# Differences from APISIX: a stream that cannot be judged ends with an error event, and the 500 for a prompt or a whole reply does not tell the cause. Tools' results in Messages and Converse have the role `tool`, and an unknown role counts as `user`.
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
  name: ai-aws-content-moderation
stringData:
  comprehend.access_key_id: example-id
  comprehend.secret_access_key: example-secret
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ai-aws-content-moderation
spec:
  http:
    - name: all
      match:
        hosts: [ai-aws-content-moderation.example.com]
        paths: ["/v1/chat/completions"]
      plugins:
        - name: ai-aws-content-moderation
          secretRef: ai-aws-content-moderation
          config:
            comprehend:
              region: us-east-1
            moderation_categories:
              PROFANITY: 0.3
            check_response: true
        - name: ai-proxy
          secretRef: openai
          config:
            provider: openai
