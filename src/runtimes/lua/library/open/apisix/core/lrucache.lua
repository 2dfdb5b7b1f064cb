local caches = {}

function caches.new(options)
  options = options or {}
  local is_plugin = options.type == "plugin"
  local cache = require("resty.lrucache").new(options.count or (is_plugin and 8 or 1024))
  local ttl = options.ttl or (is_plugin and 300 or 3600)
  return function(key, version, create, ...)
    local entry = cache:get(key)
    if entry and entry.version == version then return entry.value end
    local value, failure = create(...)
    if value ~= nil then cache:set(key, { version = version, value = value }, ttl > 0 and ttl or nil) end
    return value, failure
  end
end
caches.global = caches.new()

local function key_of(ctx, extra) return ctx.conf_type .. "#" .. tostring(ctx.conf_id) .. (extra and "#" .. extra or "") end
function caches.plugin_ctx(cache, ctx, extra, create, ...) return cache(key_of(ctx, extra), ctx.conf_version, create, ...) end
function caches.plugin_ctx_id(ctx, extra) return key_of(ctx, extra) .. "#" .. ctx.conf_version end
return caches
