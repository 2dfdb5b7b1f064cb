# Only the operator can set probes, in the files that `plugin_attr.inspect` names. On a route or a global rule, the plugin does nothing. Probes are set on each worker when a file appears or changes, and removed when it goes. A file may set 32, and each ends after 1,000 hits on a worker at the latest. No request is paused, but the watched runtime is slower while a probe is set. What probes log may include credentials.
#
# `hooks_file` is Lua, as in APISIX. The function gets the line's locals in `vals` and its upvalues in `uv`, and stays only if it returns `false`. Code in a plugin's own coroutines, and tenants' inline code, is not watched.
#
# ```lua
# local dbg = require("apisix.inspect.dbg")
# dbg.set_hook("quota.lua", 42, nil, function(info)
#   ngx.log(ngx.WARN, "left: ", info.vals.left)
# end)
# ```
#
# `probes_file` is for JavaScript and TypeScript plugins. Before the line runs, the expression is evaluated in its scope and logged, in up to 4 KiB. `hits` is 1 by default.
#
# ```json
# [{ "file": "quota.ts", "line": 42, "expression": "{ left, path: ctx.request.path }", "hits": 5 }]
# ```
#
# Differences from APISIX: `hooks_file` has no default, and built-in plugins cannot be probed.
global_rules:
  - id: inspect
    plugins:
      inspect: {}
