# Each instance is configured as [ai-proxy](ai-proxy.md) is, and has its differences from APISIX. A request tries each instance once at most, and only until its first byte has gone to the client. If all fail, it gets 502 with the last one's body. Instances of a priority share evenly if all their weights are 0.
#
# `semantic` embeds the first 16,384 characters of the last user message. It has no health checks and no fallback from one instance to another.
#
# More differences from APISIX:
#
# - An instance whose [quota](ai-rate-limiting.md) is spent is never fallen back on.
# - When every quota is spent, the status is `rejected_code` of `ai-rate-limiting`, and not always 503.
apiVersion: v1
kind: Secret
metadata:
  name: providers
stringData:
  instances.gpt.auth.header.Authorization: Bearer sk-example
  instances.claude.auth.header.x-api-key: sk-ant-example
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ai-proxy-multi
spec:
  http:
    - name: all
      match:
        hosts: [ai-proxy-multi.example.com]
        paths: [/v1/chat/completions]
      plugins:
        - name: ai-proxy-multi
          secretRef: providers
          config:
            fallback_strategy: [http_429, http_5xx]
            instances:
              - { name: gpt, provider: openai, weight: 3, options: { model: gpt-4o } }
              - { name: claude, provider: anthropic, weight: 1, options: { model: claude-sonnet-4-5 } }
