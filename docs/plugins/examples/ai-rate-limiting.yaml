# It counts the tokens of requests that `ai-proxy` or `ai-proxy-multi` takes. A request passes while any of its budget is left, and is charged before its reply ends, or when its client leaves. So requests that run at the same time can together pass the limit; `limit-conn` bounds how many do. A window starts with its first charge, where in APISIX it starts with its first request.
#
# For a budget for each consumer, use a rule with the key `$consumer_name`, or put the plugin on the consumers. [Counters and Redis](../limits.md) covers when counters are shared or reset.
#
# Replies have `X-AI-RateLimit-Limit-INSTANCE`, and the same with `Remaining` and `Reset`. Those of a rule are `X-AI-PREFIX-RateLimit-Limit` and so on.
#
# Differences from APISIX:
#
# - `cost_expr` is arithmetic of up to 1,024 characters, and not any Lua expression.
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
  name: ai-rate-limiting
spec:
  http:
    - name: all
      match:
        hosts: [ai-rate-limiting.example.com]
        paths: [/v1/chat/completions]
      plugins:
        - name: ai-proxy
          secretRef: openai
          config:
            provider: openai
        - name: ai-rate-limiting
          config:
            limit: 10000
            time_window: 60
            rejected_code: 429
