-- Of APISIX's config.yaml, a plugin sees its own `plugin_attr`. The other sections are there, and empty.
local internal = ...
return {
  local_conf = function()
    local module = internal.current_program().module
    return {
      apisix = {}, deployment = {}, nginx_config = { http = {} }, plugins = {}, stream_plugins = {},
      plugin_attr = module and { [module.name] = internal.host("plugin_attr") } or {},
    }
  end,
}
