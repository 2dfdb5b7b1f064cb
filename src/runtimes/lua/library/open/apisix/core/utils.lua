local internal = ...
local utils = { sleep = ngx.sleep }

function utils.uuid() return internal.host("uuid") end
function utils.gethostname() return internal.host("hostname") end
function utils.uri_safe_encode(path) return ngx.escape_uri(path, 0) end
function utils.split_uri(uri) return require("ngx.re").split(uri, "/") end
function utils.validate_header_field(name) return not name:find("[^!-9;-~]") end
function utils.validate_header_value(value) return type(value) ~= "string" or not value:find("%c") end
function utils.parse_ipv4(text) return internal.host("ip_version", text) == 4 end
function utils.parse_ipv6(text) return internal.host("ip_version", text:match("^%[(.*)%]$") or text) == 6 end
function utils.parse_addr(address)
  local host, port = address:match("^(%[.*%]):(%d+)$")
  if not host then host, port = address:match("^([^:]*):(%d+)$") end
  return host or address, tonumber(port)
end
function utils.resolve_var(template, variables, escape)
  if not template then return nil, nil, 0 end
  local count = 0
  local text = ngx.re.gsub(template, [[(?<!\\)\$(?:\{\s*([\w.]+)\s*(?:\?\?\s*([^}]*?)\s*)?\}|([\w.]+))]], function(found)
    local value = variables[found[1] or found[3]] or found[2]
    if not value then return "" end
    count = count + 1
    return escape and escape(tostring(value)) or value
  end)
  return text, nil, count
end
return utils
