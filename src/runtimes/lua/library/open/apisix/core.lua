local internal = ...
return setmetatable({ sleep = ngx.sleep, empty_tab = {}, version = { VERSION = "3.18.0" } }, {
  __index = function(core, part)
    if not internal.host("module", "apisix.core." .. part) then error("apisix.core." .. part .. " is not supported", 2) end
    core[part] = require("apisix.core." .. part)
    return core[part]
  end,
})
