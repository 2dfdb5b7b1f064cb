local internal = ...
local host = internal.host
local function assert_own(name, what)
  if name ~= internal.current_program().module.name then error(what .. " of another plugin is not supported", 3) end
end
local versions = setmetatable({}, { __mode = "k" })
return {
  conf_version = function(conf)
    versions[conf] = versions[conf] or tostring(ngx.crc32_long(require("apisix.core.json").encode(conf, true)))
    return versions[conf]
  end,
  plugin_attr = function(name)
    assert_own(name, "plugin_attr")
    local attributes = host("plugin_attr")
    return attributes and next(attributes) and attributes or nil
  end,
  plugin_metadata = function(name)
    assert_own(name, "plugin_metadata")
    local value = host("plugin_metadata")
    return value and { value = value, modifiedIndex = ngx.crc32_long(host("encode_json", value)) }
  end,
}
