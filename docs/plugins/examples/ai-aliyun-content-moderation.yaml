# It needs ai-proxy or ai-proxy-multi. A refusal is an answer in the client's protocol, and the variable `llm_content_risk_level` has the highest level found. With `realtime`, text short of a batch has already reached the client, and a stream that has begun in any protocol but Chat Completions ends with an error event. A text is cut at spaces where possible, and may cost 1,024 calls; a longer prompt gets 413. The tests use a stand-in for Alibaba Cloud; no real provider was called.
#
# Differences from APISIX: what cannot be judged gets 500, or an error event in a stream, where APISIX lets it pass. Tools' results in Messages and Converse have the role `tool`, and an unknown role counts as `user`.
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
  name: ai-aliyun-content-moderation
stringData:
  access_key_id: example-id
  access_key_secret: example-secret
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ai-aliyun-content-moderation
spec:
  http:
    - name: all
      match:
        hosts: [ai-aliyun-content-moderation.example.com]
        paths: ["/v1/chat/completions"]
      plugins:
        - name: ai-aliyun-content-moderation
          secretRef: ai-aliyun-content-moderation
          config:
            endpoint: https://green-cip.cn-shanghai.aliyuncs.com
            region_id: cn-shanghai
            risk_level_bar: medium
        - name: ai-proxy
          secretRef: openai
          config:
            provider: openai
