local internal = ...
local host = internal.host
local consumers = {}

function consumers.plugin(name)
  local program = internal.current_program()
  if name ~= program.module.name then error("the consumers of another plugin are not supported", 2) end
  local version = host("consumers_version")
  if not program.consumers or program.consumers.conf_version ~= version then
    local nodes = host("consumers")
    program.consumers = { nodes = nodes, len = #nodes, conf_version = version, by_field = {} }
  end
  return program.consumers.len > 0 and program.consumers or nil
end
consumers.consumers_conf = consumers.plugin

function consumers.consumers_kv(_, listed, field)
  if not listed.by_field[field] then
    local by_value = {}
    for _, node in ipairs(listed.nodes) do
      local value = node.auth_conf[field]
      if value ~= nil and not by_value[value] then by_value[value] = node end
    end
    listed.by_field[field] = by_value
  end
  return listed.by_field[field]
end

function consumers.find_consumer(name, field, value)
  local listed = consumers.plugin(name)
  if not listed then return nil, nil, "Missing related consumer" end
  return consumers.consumers_kv(name, listed, field)[value], listed
end

function consumers.attach_consumer(ctx, consumer)
  if not host("attach_consumer", consumer.username, consumer.credential_id) then error("no such consumer", 2) end
  ctx.consumer = consumer
end

function consumers.get_anonymous_consumer(name)
  local consumer = host("named_consumer", name)
  if not consumer then return nil, nil, "failed to get anonymous consumer " .. name end
  return consumer, { conf_version = host("consumers_version") }
end
return consumers
