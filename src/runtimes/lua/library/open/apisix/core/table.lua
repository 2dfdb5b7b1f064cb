local tables = setmetatable({
  nkeys = require("table.nkeys"), clone = require("table.clone"), isempty = require("table.isempty"),
  isarray = require("table.isarray"),
}, { __index = table })

function tables.insert_tail(list, ...)
  for at = 1, select("#", ...) do list[#list + 1] = (select(at, ...)) end
  return #list
end
function tables.set(list, ...)
  for at = 1, select("#", ...) do list[at] = (select(at, ...)) end
end
function tables.try_read_attr(value, ...)
  for at = 1, select("#", ...) do
    if type(value) ~= "table" then return nil end
    value = value[select(at, ...)]
  end
  return value
end
function tables.array_find(list, wanted)
  for at, value in ipairs(list) do
    if value == wanted then return at end
  end
end
local function copy(value, copies)
  if type(value) ~= "table" then return value end
  if not copies[value] then
    local made = {}
    copies[value] = made
    for key, member in pairs(value) do made[key] = copy(member, copies) end
    setmetatable(made, getmetatable(value))
  end
  return copies[value]
end
function tables.deepcopy(value) return copy(value, {}) end
function tables.merge(target, added)
  for key, value in pairs(added) do
    local is_nested = type(value) == "table" and type(target[key]) == "table" and #target[key] == 0
    if is_nested then tables.merge(target[key], value)
    elseif value == ngx.null then target[key] = nil
    else target[key] = value end
  end
  return target
end
function tables.deep_eq(one, other)
  if type(one) ~= "table" or type(other) ~= "table" then return one == other end
  for key, value in pairs(one) do
    if not tables.deep_eq(value, other[key]) then return false end
  end
  return tables.nkeys(one) == tables.nkeys(other)
end
function tables.set_eq(one, other)
  for key in pairs(one) do
    if other[key] == nil then return false end
  end
  return tables.nkeys(one) == tables.nkeys(other)
end
function tables.pick(source, wanted)
  local picked = {}
  for key in pairs(wanted) do picked[key] = source[key] end
  return picked
end
return tables
