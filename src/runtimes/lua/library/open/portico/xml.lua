-- The tree that `body-transformer` documents. No DTD is read.
-- Bodies are read in Lua, where the limits of the sandbox hold and strings stay bytes.
local internal = ...
local ENTITIES = { amp = "&", lt = "<", gt = ">", quot = '"', apos = "'" }

local function unescape(text)
  return (text:gsub("&(#?%w+);", function(name)
    local code = tonumber(name:match("^#(%d+)$") or name:match("^#(x%x+)$") and "0" .. name:sub(2) or "")
    return code and code <= 0x10ffff and internal.utf8.char(code) or ENTITIES[name]
  end))
end
local function whole_name(name) return name end
local function local_name(name) return name:match("^.*:(.*)") or name end
local function trim(text)
  local first = text:find("%S")
  return first and text:match("^.*%S", first)
end

local function past(text, mark, from)
  local first, last = text:find(mark, from, true)
  if not first then error("Error Parsing XML: no " .. mark, 0) end
  return last + 1, text:sub(from, first - 1)
end

local function read_attributes(text, at, node, key_of)
  while true do
    local _, last, name, quote = text:find("^%s+([^%s=/>]+)%s*=%s*([\"'])", at)
    if not name then return at end
    local value
    at, value = past(text, quote, last + 1)
    node._attr = node._attr or {}
    node._attr[key_of(name)] = unescape(value)
  end
end

-- An element with nothing but one text is that text, and a repeated one is a list.
local function attach(parent, element)
  local node, name = element.node, element.key
  local key = next(node)
  if key == nil then node = "" elseif key == 1 and next(node, key) == nil then node = node[1] end
  local count = (parent.counts[name] or 0) + 1
  parent.counts[name] = count
  if count == 1 then parent.node[name] = node
  elseif count == 2 then parent.node[name] = { parent.node[name], node }
  else parent.node[name][count] = node end
end

return function(text, keeps_prefixes)
  local key_of = keeps_prefixes and whole_name or local_name
  local open, at = { { node = {}, counts = {} } }, text:match("^\239\187\191()") or 1
  while true do
    local parent = open[#open]
    local start = text:find("<", at, true)
    local content = trim(text:sub(at, (start or 0) - 1))
    if content and #open == 1 then error("Error Parsing XML: text outside the root element", 0) end
    if content then table.insert(parent.node, unescape(content)) end
    if not start then break end
    if text:find("^<!%-%-", start) then
      at = past(text, "-->", start + 4)
    elseif text:find("^<!%[CDATA%[", start) then
      at, content = past(text, "]]>", start + 9)
      table.insert(parent.node, content)
    elseif text:find("^<%?", start) then
      at = past(text, "?>", start + 2)
    elseif text:find("^<!", start) then
      at = past(text, text:find("^[^>]*%[", start) and "]>" or ">", start)
    elseif text:find("^</", start) then
      at, content = past(text, ">", start + 2)
      if #open == 1 or trim(content) ~= parent.name then error("Unbalanced Tag", 0) end
      open[#open] = nil
      attach(open[#open], parent)
    else
      local name, after = text:match("^<([^%s/>]+)()", start)
      if not name then error("Error Parsing XML", 0) end
      local element, slash = { name = name, key = key_of(name), node = {}, counts = {} }
      slash, at = text:match("^%s*(/?)>()", read_attributes(text, after, element.node, key_of))
      if not slash then error("Error Parsing XML", 0) end
      if slash == "/" then attach(parent, element) else open[#open + 1] = element end
    end
  end
  if #open > 1 then error("Incomplete XML Document", 0) end
  return open[1].node
end
