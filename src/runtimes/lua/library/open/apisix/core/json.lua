local internal = ...
local json = { null = ngx.null, array_mt = internal.list_mark }

local function plain(value, seen)
  if type(value) == "function" or type(value) == "thread" then return tostring(value) end
  if type(value) ~= "table" then return value end
  if seen[value] then return tostring(value) end
  seen[value] = true
  local copy = getmetatable(value) == internal.list_mark and setmetatable({}, internal.list_mark) or {}
  for key, member in pairs(value) do copy[type(key) == "number" and key or tostring(key)] = plain(member, seen) end
  seen[value] = nil
  return copy
end

function json.decode(text) return internal.attempt(internal.host, "decode_json", text) end
function json.encode(value, force)
  return internal.attempt(internal.host, "encode_json", force and plain(value, {}) or value)
end
json.stably_encode, json.canonical_encode = json.encode, json.encode
function json.delay_encode(value, force)
  return setmetatable({}, { __tostring = function() return json.encode(value, force) or "" end })
end
return json
