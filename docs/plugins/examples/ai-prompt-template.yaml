# A client sends `{"template_name": "explain", "topic": "DNS"}`, and the template becomes the whole body, so it may be in any protocol. An absent value is empty, and the values may add 64 Mi characters. No real provider was called in the tests.
#
# Differences from APISIX: values are inserted as text, with no HTML escapes, and `{*a*}` is the same as `{{a}}`. Lua in a template, `_ctx` and `_body` are errors of the object.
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
  name: ai-prompt-template
spec:
  http:
    - name: all
      match:
        hosts: [ai-prompt-template.example.com]
        paths: ["/v1/chat/completions"]
      plugins:
        - name: ai-prompt-template
          config:
            templates:
              - name: explain
                template:
                  model: gpt-4o
                  messages:
                    - role: user
                      content: "Explain {{topic}} in one paragraph."
        - name: ai-proxy
          secretRef: openai
          config:
            provider: openai
