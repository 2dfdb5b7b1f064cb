-- Members, indexes from 0, `*` and `..`. Filters, slices and scripts are refused.
local jsonpath = {}
local ANY = {}

local SELECTORS = {
  { "^%[?%*%]?()", function() return ANY end },
  { "^%[(%d+)%]()", tonumber },
  { "^%['([^']*)'%]()", tostring },
  { '^%["([^"]*)"%]()', tostring },
  { "^([%w_$\128-\255-]+)()", tostring },
}

local function selector_at(text, at)
  for _, selector in ipairs(SELECTORS) do
    local written, after = text:match(selector[1], at)
    if written then return selector[2](written), after or written end
  end
end

function jsonpath.parse(text)
  local steps, at = {}, text:match("^%$()") or 1
  while at <= #text do
    local dots = text:match("^%.?%.?", at)
    local key, after = selector_at(text, at + #dots)
    if key == nil then return nil, "the JSONPath is not supported from character " .. at end
    steps[#steps + 1], at = { key = key, is_deep = #dots == 2 }, after
  end
  return steps
end

local function children(node, found)
  local keys = {}
  for key in pairs(node.value) do keys[#keys + 1] = key end
  table.sort(keys, function(one, other)
    if type(one) == type(other) then return one < other end
    return type(one) == "number"
  end)
  for _, key in ipairs(keys) do
    local path = { table.unpack(node.path) }
    path[#path + 1] = type(key) == "number" and key - 1 or key
    found(path[#path], { path = path, value = node.value[key] })
  end
end

local function select_from(node, step, selected)
  if type(node.value) ~= "table" then return end
  children(node, function(key, child)
    if step.key == ANY or step.key == key then selected[#selected + 1] = child end
    if step.is_deep then select_from(child, step, selected) end
  end)
end

function jsonpath.nodes(root, text, most)
  local steps, failure = jsonpath.parse(text)
  if not steps or type(root) ~= "table" then return nil, failure or "a table is needed" end
  local nodes = { { path = { "$" }, value = root } }
  for _, step in ipairs(steps) do
    local selected = {}
    for _, node in ipairs(nodes) do select_from(node, step, selected) end
    nodes = selected
  end
  return most and { table.unpack(nodes, 1, most) } or nodes
end

local function listing(field)
  return function(...)
    local nodes, failure = jsonpath.nodes(...)
    for at, node in ipairs(nodes or {}) do nodes[at] = node[field] end
    return nodes, failure
  end
end
jsonpath.query, jsonpath.paths = listing("value"), listing("path")

function jsonpath.value(root, text)
  local values, failure = jsonpath.query(root, text, 1)
  return values and values[1], failure
end
return jsonpath
