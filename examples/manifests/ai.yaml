# Two language models, of which the first is always busy, and 50 tokens a minute for each consumer.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ai
spec:
  http:
    - name: chat
      match:
        hosts: [ai.example.com]
        paths: [/v1/chat/completions, /v1/messages]
      authentication:
        enable: true
        type: keyAuth
      plugins:
        - name: ai-proxy-multi
          # start.js writes this Secret, with the demo model's address and key for each instance.
          secretRef: demo-model
          config:
            fallback_strategy: [http_429, http_5xx]
            instances:
              - { name: first, provider: openai-compatible, priority: 1, weight: 1, options: { model: busy } }
              - { name: spare, provider: openai-compatible, priority: 0, weight: 1, options: { model: parrot } }
        - name: ai-rate-limiting
          config:
            rules: [{ key: $consumer_name, count: 50, time_window: 60 }]
            rejected_code: 429
