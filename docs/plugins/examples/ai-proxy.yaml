# [The guide](../ai-gateway.md) covers protocols, streams, bounds and telemetry. A provider that cannot be reached gives 500, and one that is silent for `timeout` gives 504. Beside `ext-plugin-post-resp`, which cannot see its replies, every request gets 500.
#
# Differences from APISIX:
#
# - A client's `Authorization`, cookies and other credentials never reach the provider.
# - Errors have the shape of the client's protocol, also in a stream and from a provider of another protocol. One about a body that cannot be read is plain text, unless the path tells the protocol.
# - A call that ends with no usage reported is estimated. APISIX counts nothing.
# - An object in a namespace cannot use the variable `GCP_SERVICE_ACCOUNT`, nor a `token_uri` that is local to the gateway.
# - `upstream_uri` is the client's target, and not the provider's.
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
  name: ai-proxy
spec:
  http:
    - name: all
      match:
        hosts: [ai-proxy.example.com]
        paths: [/v1/chat/completions]
      plugins:
        - name: ai-proxy
          secretRef: openai
          config:
            provider: openai
            options:
              model: gpt-4o
