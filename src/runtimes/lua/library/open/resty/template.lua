-- Templates that are given as text. Files, includes and layouts are refused.
local internal = ...
local template = {}

local HTML = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;", ["'"] = "&#39;", ["/"] = "&#47;" }

function template.output(value)
  if value == nil or value == ngx.null then return "" end
  if type(value) == "function" then return template.output(value()) end
  return tostring(value)
end
function template.escape(value)
  if type(value) == "string" then return (value:gsub("[&<>\"'/]", HTML)) end
  return template.output(value)
end

-- Runs a translated template, in which the members of `context` are globals.
function template.run(chunk, context)
  local environment = setmetatable({}, {
    __index = function(_, name)
      local value = context[name]
      if value == nil then return _G[name] end
      return value
    end,
  })
  local parts = {}
  local function echo(...)
    for at = 1, select("#", ...) do parts[#parts + 1] = tostring((select(at, ...))) end
  end
  chunk(environment, context, template, echo)
  return table.concat(parts)
end

local chunks = require("resty.lrucache").new(128)

function template.compile_string(view)
  local chunk = chunks:get(view) or assert(load(internal.host("translate_template", view), "=template"))
  chunks:set(view, chunk)
  return function(context) return template.run(chunk, context or {}) end
end

function template.compile(view, _, is_text)
  if not is_text and view:find("^[%w_./-]+%.html?$") then error("a template cannot be a file: give its text", 2) end
  return template.compile_string(view)
end

function template.process(view, context, ...) return template.compile(view, ...)(context) end
function template.process_string(view, context) return template.compile_string(view)(context) end
function template.render(...) return ngx.print(template.process(...)) end
function template.render_string(...) return ngx.print(template.process_string(...)) end
-- Templates are kept by their text, so none is ever stale.
function template.caching() return true end

function template.new(view, layout)
  if layout then error("layouts are not supported", 2) end
  local function process(self, context) return template.process(view, context or self) end
  local methods = { process = process, render = function(...) return ngx.print(process(...)) end }
  return setmetatable({}, { __index = methods, __tostring = process })
end
return template
