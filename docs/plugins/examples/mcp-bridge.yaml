# A client opens `BASE_URI/sse`, which starts a process, and posts its messages to the address in the first event. This is MCP's transport HTTP with SSE, not Streamable HTTP. The operator must list the command line in the configuration file, and put the program in the image:
#
# ```yaml
# plugin_attr:
#   mcp-bridge:
#     commands:
#       - command: node
#         args: [/opt/mcp/server.js]
#         env: { LOG_LEVEL: warn }
#         namespaces: [default]
# ```
#
# The process is not confined: it runs as Portico's user, and can read what Portico can, such as its service account's token. List only what you trust, and put an authentication plugin on the route. When the session ends, its process group gets SIGTERM, and SIGKILL after 2 s.
#
# Only the consumer that opened a session may post to it. A message may have 4 MiB, and gets 503 while more than that waits for the process. A line of output over 8 MiB ends the session.
#
# Any thread takes a session's messages, but another replica answers 404. With several replicas, keep each client on one, as the chart's `service.sessionAffinity: ClientIP` does, or serve MCP from a release with one replica.
#
# The tests use the official SDK's client and stdio server; no real provider was called.
#
# Differences from APISIX: the list of commands, the clean environment and the bounds. `base_uri` is not a regex. Standard error is dropped by default. An SSE comment every 15 s replaces the `ping` requests.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: mcp-bridge
spec:
  http:
    - name: all
      match:
        hosts: [mcp-bridge.example.com]
        paths: ["/mcp/*"]
      plugins:
        - name: mcp-bridge
          config:
            base_uri: /mcp
            command: node
            args: [/opt/mcp/server.js]
