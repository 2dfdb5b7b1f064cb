// Formats of bodies. They are read in Lua, where the limits of the sandbox hold and strings stay bytes.

/** The tree that `body-transformer` documents. Namespace prefixes are dropped, and no DTD is read. */
export const XML = String.raw`
local internal = ...
local ENTITIES = { amp = "&", lt = "<", gt = ">", quot = '"', apos = "'" }

local function unescape(text)
  return (text:gsub("&(#?%w+);", function(name)
    local code = tonumber(name:match("^#(%d+)$") or name:match("^#(x%x+)$") and "0" .. name:sub(2) or "")
    return code and code <= 0x10ffff and internal.utf8_char(code) or ENTITIES[name]
  end))
end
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

local function read_attributes(text, at, node)
  while true do
    local _, last, name, quote = text:find("^%s+([^%s=/>]+)%s*=%s*([\"'])", at)
    if not name then return at end
    local value
    at, value = past(text, quote, last + 1)
    node._attr = node._attr or {}
    node._attr[local_name(name)] = unescape(value)
  end
end

-- An element with nothing but one text is that text, and a repeated one is a list.
local function attach(parent, element)
  local node, name = element.node, local_name(element.name)
  local key = next(node)
  if key == nil then node = "" elseif key == 1 and next(node, key) == nil then node = node[1] end
  local count = (parent.counts[name] or 0) + 1
  parent.counts[name] = count
  if count == 1 then parent.node[name] = node
  elseif count == 2 then parent.node[name] = { parent.node[name], node }
  else parent.node[name][count] = node end
end

return function(text)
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
      local element, slash = { name = name, node = {}, counts = {} }
      slash, at = text:match("^%s*(/?)>()", read_attributes(text, after, element.node))
      if not slash then error("Error Parsing XML", 0) end
      if slash == "/" then attach(parent, element) else open[#open + 1] = element end
    end
  end
  if #open > 1 then error("Incomplete XML Document", 0) end
  return open[1].node
end
`;

export const MULTIPART = String.raw`
local internal = ...
local form = {}
form.__index = form

local function part_of(text)
  local first, last = ("\r\n" .. text):find("\r?\n\r?\n")
  if not first then return nil end
  local part = { headers = {}, value = text:sub(last - 1) }
  for line in text:sub(1, math.max(first - 3, 0)):gmatch("[^\r\n]+") do
    part.headers[#part.headers + 1] = line
    if line:lower():find("^content%-disposition") then
      part.name = line:match('[;%s]name="([^"]*)"') or line:match("[;%s]name=([^;%s]+)")
    end
  end
  return part
end

function form:get(name)
  for _, part in ipairs(self.parts) do
    if part.name == name then return part end
  end
end
function form:get_as_array(name)
  local values = {}
  for _, part in ipairs(self.parts) do
    if part.name == name then values[#values + 1] = part.value end
  end
  return values
end
function form:get_all()
  local values = {}
  for _, part in ipairs(self.parts) do values[part.name] = values[part.name] or part.value end
  return values
end
function form:get_all_with_arrays()
  local values = {}
  for _, part in ipairs(self.parts) do internal.add_value(values, part.name, part.value) end
  return values
end
function form:delete(name)
  for at = #self.parts, 1, -1 do
    if self.parts[at].name == name then table.remove(self.parts, at) end
  end
end
function form:set_simple(name, value, filename, content_type)
  local function quoted(text) return '"' .. text:gsub('["\r\n]', ngx.escape_uri) .. '"' end
  local part = self:get(name)
  if not part then
    part = { name = name }
    self.parts[#self.parts + 1] = part
  end
  part.value = tostring(value)
  part.headers = {
    "Content-Disposition: form-data; name=" .. quoted(name) .. (filename and "; filename=" .. quoted(filename) or ""),
    content_type and "Content-Type: " .. content_type,
  }
end
function form:tostring()
  local pieces = {}
  for at, part in ipairs(self.parts) do
    local lines = { "--" .. self.boundary, table.unpack(part.headers) }
    pieces[at] = table.concat(lines, "\r\n") .. "\r\n\r\n" .. part.value .. "\r\n"
  end
  return table.concat(pieces) .. "--" .. self.boundary .. "--\r\n"
end

return function(body, content_type)
  content_type = content_type or ""
  local boundary = content_type:match('boundary="([^"]+)"') or content_type:match("boundary=([^;%s]+)")
  if not boundary then error("the Content-Type names no boundary", 0) end
  local text, mark, parts = "\n" .. (body or ""), "\n--" .. boundary, {}
  local _, last = text:find(mark, 1, true)
  while last and text:sub(last + 1, last + 2) ~= "--" do
    local from, first = text:match("^[ \t]*\r?\n()", last + 1)
    if not from then break end
    first, last = text:find(mark, from, true)
    local part = first and part_of(text:sub(from, first - (text:byte(first - 1) == 13 and 2 or 1)))
    if part then
      part.name = part.name or tostring(#parts + 1)
      parts[#parts + 1] = part
    end
  end
  return setmetatable({ boundary = boundary, parts = parts }, form)
end
`;
