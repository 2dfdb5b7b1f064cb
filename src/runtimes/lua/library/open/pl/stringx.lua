-- The common part of Penlight's string functions.
local strings = require("apisix.core.string")
local stringx = {}

local function other_than(characters) return characters and "[^" .. characters:gsub("%W", "%%%0") .. "]" or "%S" end
function stringx.lstrip(text, characters) return text:sub(text:find(other_than(characters)) or #text + 1) end
function stringx.rstrip(text, characters) return text:match("^.*" .. other_than(characters)) or "" end
function stringx.strip(text, characters) return stringx.lstrip(stringx.rstrip(text, characters), characters) end

local function with_any(test)
  return function(text, wanted)
    for _, one in ipairs(type(wanted) == "table" and wanted or { wanted }) do
      if test(text, one) then return true end
    end
    return false
  end
end
stringx.startswith, stringx.endswith = with_any(strings.has_prefix), with_any(strings.has_suffix)

function stringx.split(text, separator, most)
  local parts, at = {}, 1
  if not separator then text = stringx.strip(text) end
  if text == "" then return parts end
  while separator ~= "" and #parts + 1 ~= most do
    local first, last = text:find(separator or "%s+", at, separator ~= nil)
    if not first then break end
    parts[#parts + 1], at = text:sub(at, first - 1), last + 1
  end
  parts[#parts + 1] = text:sub(at)
  return parts
end
function stringx.splitv(...) return table.unpack(stringx.split(...)) end
function stringx.splitlines(text) return stringx.split((text:gsub("\r\n?", "\n"):gsub("\n$", "")), "\n") end
function stringx.join(separator, parts) return table.concat(parts, separator) end

function stringx.partition(text, separator)
  local first, last = text:find(separator, 1, true)
  if not first then return text, "", "" end
  return text:sub(1, first - 1), separator, text:sub(last + 1)
end
function stringx.replace(text, old, new, most) return table.concat(stringx.split(text, old, most and most + 1), new) end
function stringx.count(text, wanted) return math.max(#stringx.split(text, wanted) - 1, 0) end
function stringx.rfind(text, wanted) return text:match("^.*()" .. wanted:gsub("%W", "%%%0")) end
function stringx.lfind(text, wanted, from) return (text:find(wanted, from, true)) end

for name, class in pairs({ isalpha = "%a", isdigit = "%d", isalnum = "%w", isspace = "%s" }) do
  stringx[name] = function(text) return text:find("^" .. class .. "+$") ~= nil end
end
return stringx
