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
