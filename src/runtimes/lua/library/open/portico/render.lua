-- Reads a body and runs a template of `body-transformer` on it. A failure is a message and a status.
local internal = ...
local json = require("apisix.core.json")

local XML = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;", ["'"] = "&apos;" }

local function escape_xml(text) return (tostring(text):gsub("[&<>\"']", XML)) end
local function escape_json(value) return (json.encode(value)) end

local decoders = {
  json = function(body) return internal.host("decode_json", body) end,
  xml = function(body) return require("portico.xml")(body) end,
  encoded = function(body) return (ngx.decode_args(body, 0)) end,
  args = function() return (ngx.req.get_uri_args(0)) end,
  multipart = function(body, content_type)
    local form = require("multipart")(body, content_type)
    return form:get_all_with_arrays(), form
  end,
}

return function(chunk, ctx, format, has_body, content_type)
  local body = has_body and internal.host("chunk") or nil
  local context, form
  if decoders[format] then
    local ok
    ok, context, form = pcall(decoders[format], body, content_type)
    if not ok then return "body decode: " .. tostring(context), 400 end
  end
  if type(context) ~= "table" then context = {} end

  -- A field of the body must not stand in for one of these.
  context._ctx, context._body, context._escape_xml, context._escape_json, context._multipart = nil
  setmetatable(context, { __index = { _ctx = ctx, _body = body, _escape_xml = escape_xml, _escape_json = escape_json,
    _multipart = form } })
  local ok, result = pcall(require("resty.template").run, chunk, context)
  if not ok and result == "not enough memory" then error(result, 0) end
  if not ok then return "template rendering: " .. tostring(result), 503 end
  return result
end
