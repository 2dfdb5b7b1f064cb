# The client adds `"ai_rag": {"embeddings": {"input": "..."}, "vector_search": {"fields": "contentVector"}}` to its request, or gets 400. That member is removed, and the search's whole reply is appended as a user's message, as [ai-prompt-decorator](ai-prompt-decorator.md) would.
#
# Each call has 60 s and a reply of 8 MiB. A service's refusal goes to the client with the key masked, and any other failure is 500. The tests use a stand-in for Azure; no real provider was called.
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
  name: ai-rag
stringData:
  embeddings_provider.azure_openai.api_key: example-key
  vector_search_provider.azure_ai_search.api_key: example-key
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ai-rag
spec:
  http:
    - name: all
      match:
        hosts: [ai-rag.example.com]
        paths: ["/v1/chat/completions"]
      plugins:
        - name: ai-rag
          secretRef: ai-rag
          config:
            embeddings_provider:
              azure_openai:
                endpoint: https://models.example.com/openai/deployments/embed/embeddings?api-version=2024-10-21
            vector_search_provider:
              azure_ai_search:
                endpoint: https://search.example.com/indexes/docs/docs/search?api-version=2024-07-01
        - name: ai-proxy
          secretRef: openai
          config:
            provider: openai
