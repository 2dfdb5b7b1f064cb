-- Keeps a batch processor for each configuration of a logger.
local processor = require("apisix.utils.batch-processor")
local deepcopy = require("apisix.core.table").deepcopy
local manager = {}
manager.__index = manager

function manager.new(name) return setmetatable({ name = name, by_conf = setmetatable({}, { __mode = "k" }) }, manager) end

function manager:wrap_schema(schema)
  for name, field in pairs(processor.schema.properties) do schema.properties[name] = schema.properties[name] or deepcopy(field) end
  schema.properties.name.default = self.name
  return schema
end

function manager.wrap_metadata_schema(_, schema)
  schema.properties.max_pending_entries = { type = "integer", minimum = 1, default = processor.MOST_PENDING }
  return schema
end

-- False if the configuration has no processor yet.
function manager:add_entry(conf, entry)
  local known = self.by_conf[conf]
  if known then known:push(entry) end
  return known ~= nil
end

function manager:add_entry_to_new_processor(conf, entry, ctx, send)
  -- `send` may use `ctx` as the key of a cache, long after the request is over.
  rawset(ctx, "conf_id", ctx.conf_id)
  rawset(ctx, "conf_version", ctx.conf_version)
  self.by_conf[conf] = assert(processor:new(send, conf))
  return self:add_entry(conf, entry)
end
return manager
