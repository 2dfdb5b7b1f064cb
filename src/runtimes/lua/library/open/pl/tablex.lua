-- The common part of Penlight's table functions.
local tables = require("apisix.core.table")
local tablex = { copy = tables.clone, deepcopy = tables.deepcopy, size = tables.nkeys, deepcompare = tables.deep_eq,
  find = tables.array_find }

local function listing(position)
  return function(given)
    local list = {}
    for key, value in pairs(given) do list[#list + 1] = (select(position, key, value)) end
    return list
  end
end
tablex.keys, tablex.values = listing(1), listing(2)

function tablex.update(target, added)
  for key, value in pairs(added) do target[key] = value end
  return target
end
function tablex.map(change, given, ...)
  local changed = {}
  for key, value in pairs(given) do changed[key] = change(value, ...) end
  return changed
end
return tablex
