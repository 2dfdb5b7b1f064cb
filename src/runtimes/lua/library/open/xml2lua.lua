local xml = {}

-- The handler is one of `xmlhandler.tree`, and gets the whole document as its `root`.
function xml.parser(handler)
  return { parse = function(_, text) handler.root = require("portico.xml")(text, true) end }
end

local ESCAPES = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;" }
local function escape(value) return (tostring(value):gsub('[&<>"]', ESCAPES)) end

local function each_sorted(members, write)
  local names, parts = require("pl.tablex").keys(members), {}
  table.sort(names, function(one, other) return tostring(one) < tostring(other) end)
  for at, name in ipairs(names) do parts[at] = write(name, members[name]) end
  return table.concat(parts)
end

local function element(name, value)
  if name == "_attr" then return "" end
  if type(name) == "number" then return escape(value) end
  if type(value) ~= "table" then return "<" .. name .. ">" .. escape(value) .. "</" .. name .. ">\n" end
  if value[1] ~= nil and not value._attr then
    local parts = {}
    for at, item in ipairs(value) do parts[at] = element(name, item) end
    return table.concat(parts)
  end
  local attributes = each_sorted(value._attr or {}, function(key, text) return " " .. key .. '="' .. escape(text) .. '"' end)
  return "<" .. name .. attributes .. ">" .. each_sorted(value, element) .. "</" .. name .. ">\n"
end

function xml.toXml(value, name) return name and name ~= "" and element(name, value) or each_sorted(value, element) end
return xml
