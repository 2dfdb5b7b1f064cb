# It needs ai-proxy or ai-proxy-multi. An entry is for one request body, protocol, instance and model. Only a complete 200 that the moderation plugins let pass is stored, and not one from a fallback. A stream is replayed at once; Bedrock's streams bypass the cache. A hit spends no tokens, and meets neither moderation nor later plugins such as limit-count. If Redis or the embeddings service fails, the model is asked. A thread lets 32 Mi characters wait for Redis.
#
# The semantic layer is for Chat Completions whose question is text alone. It sets `ai_cache_embedding_latency`, beside the variables `ai_cache_status` and `ai_cache_hit_layer`.
#
# The tests use a real Redis, with stand-ins for RediSearch and the models; no real provider was called.
#
# Differences from APISIX: `include_consumer` is on by default, and namespaces never share entries. Callers that only another header tells apart need it in `include_vars`. Entries have a format of their own.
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
  name: ai-cache
spec:
  http:
    - name: all
      match:
        hosts: [ai-cache.example.com]
        paths: ["/v1/chat/completions"]
      plugins:
        - name: ai-cache
          config:
            redis_host: redis.default.svc
            exact:
              ttl: 600
        - name: ai-proxy
          secretRef: openai
          config:
            provider: openai
