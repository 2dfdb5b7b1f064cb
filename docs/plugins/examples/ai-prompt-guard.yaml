# The chosen messages are joined with spaces, and a refusal is 400. If none is chosen, the request passes. A client writes the whole conversation, so only `match_all_roles` with `match_all_conversation_history` checks all of it. It sees the prompt after [ai-prompt-decorator](ai-prompt-decorator.md), whose `append` becomes the last message. No real provider was called in the tests.
#
# Differences from APISIX: a text that a pattern cannot decide on within its bounds is refused, and so is one whose patterns take over a second together. A body that is too long gets 413. A request with nothing to check goes on, where APISIX answers an empty 200.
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
  name: ai-prompt-guard
spec:
  http:
    - name: all
      match:
        hosts: [ai-prompt-guard.example.com]
        paths: ["/v1/chat/completions"]
      plugins:
        - name: ai-prompt-guard
          config:
            deny_patterns: ["(?i)ignore previous instructions"]
            match_all_roles: true
            match_all_conversation_history: true
            fail_mode: error
        - name: ai-proxy
          secretRef: openai
          config:
            provider: openai
