local internal = ...
local function fill(target, filled)
  for key, value in pairs(filled) do
    if target[key] == nil then target[key] = value
    elseif type(value) == "table" and type(target[key]) == "table" then fill(target[key], value) end
  end
end
local function check(schema, value)
  local result, failure = internal.attempt(internal.host, "check_schema", schema, value)
  if not result or result.cause then return false, failure or result.cause end
  if type(value) == "table" then fill(value, result.value) end
  return true
end
local schemas = { TYPE_CONSUMER = 1, TYPE_METADATA = 2, check = check }
for name, definition in pairs(internal.host("schema_definitions")) do schemas[name] = definition end
-- Printable ASCII that needs no escape in a quoted string.
function schemas.get_realm_schema(default)
  return { type = "string", pattern = "^[ !#-\\[\\]-~]+$", minLength = 1, maxLength = 128, default = default }
end
function schemas.valid(schema)
  local ok, failure = pcall(internal.host, "check_schema", schema, {})
  return ok, not ok and failure or nil
end
return schemas
