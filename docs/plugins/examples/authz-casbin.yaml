# The model's request is the user, the decoded path and the method. The model and the policy come from the configuration's texts, from its files, or else from `plugin_metadata`. With none of them, requests get 503. Files are read when the configuration changes. One that the operator's `allowed_files` does not list closes the route with 503, and the log names the field.
#
# The plugin believes the `username` header, and refuses a request that repeats it. Have an earlier plugin or a proxy set it. With `X-Consumer-Username`, which no client can supply, give this plugin a `_meta.priority` below that of the authentication plugin.
#
# A matcher may hold `r.` and `p.` fields, strings, numbers, `!`, `&&`, `||`, `+`, comparisons, `in`, the model's `g` functions, `keyMatch` to `keyMatch5`, `keyGet`, `keyGet2`, `regexMatch`, `globMatch` and `ipMatch`. Anything else is rejected, so it cannot run code. Unlike in APISIX, that includes `eval` and arithmetic, and the effect `subjectPriority`. So is a policy line with the wrong number of values.
#
# | Bound | Value |
# |---|---|
# | Model | 16 KiB, with a matcher of 512 tokens nested 32 deep |
# | Policy | 1 MiB in 10,000 lines of 4,096 characters, 1,000 of them with quotes |
# | Role inheritance | 10 levels |
# | One decision | About 250 ms of processor time, then 503. Rules are tried one by one, so the cost grows with their number |
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: authz-casbin
spec:
  http:
    - name: all
      match:
        hosts: [authz-casbin.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: authz-casbin
          enable: true
          config:
            username: X-User
            model: |
              [request_definition]
              r = sub, obj, act
              [policy_definition]
              p = sub, obj, act
              [role_definition]
              g = _, _
              [policy_effect]
              e = some(where (p.eft == allow))
              [matchers]
              m = g(r.sub, p.sub) && keyMatch2(r.obj, p.obj) && r.act == p.act
            policy: |
              p, anonymous, /, GET
              p, editor, /books/:id, PUT
              g, mira, editor
