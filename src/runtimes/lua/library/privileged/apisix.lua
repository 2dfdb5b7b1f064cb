-- APISIX's entry points, for a module hook to wrap. Only those that start it are called here.
local function nothing() end
return setmetatable({ http_init = nothing, http_init_worker = nothing, stream_init = nothing, stream_init_worker = nothing }, {
  __newindex = function(_, name) error("replacing apisix." .. name .. " is not supported: use a plugin in a global rule", 2) end,
})
