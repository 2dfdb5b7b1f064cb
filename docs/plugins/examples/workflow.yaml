# `return` answers with its `code` and `{"error_msg":"rejected by workflow"}`. `limit-count` and `limit-conn` take the configuration of those plugins, but for `group`, and each rule has counters of its own. Once one has run as an action, the same plugin on the route is skipped for that request. A condition on the body sees up to 1 MiB of it.
#
# Differences from APISIX: `code` is at least 200, and a rule with several actions gets a warning that only the first runs.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: workflow
spec:
  http:
    - name: all
      match:
        hosts: [workflow.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: workflow
          enable: true
          config:
            rules:
              - case: [[uri, "==", /internal]]
                actions: [[return, { code: 403 }]]
              - case: [[arg_plan, "==", free]]
                actions: [[limit-count, { count: 10, time_window: 60, rejected_code: 429 }]]
