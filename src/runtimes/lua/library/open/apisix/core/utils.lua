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
function utils.resolve_var_with_captures(template, captures)
  if not template then return nil end
  return (ngx.re.gsub(template, [[(?<!\\)\$\{?(\d+)\}?]], function(found) return captures and captures[tonumber(found[1])] or "" end))
end
function utils.escape_uri_control_chars(text)
  return (text:gsub("%c", function(one) return ("%%%02X"):format(one:byte()) end))
end

-- Makes a function that warns of each of a configuration's dotted fields for which `is_risky` holds.
local function warning(cause, is_risky)
  return function(fields, conf, plugin_name)
    for _, field in ipairs(fields) do
      local value = require("apisix.core.table").try_read_attr(conf, table.unpack(require("pl.stringx").split(field, ".")))
      for _, one in ipairs(type(value) == "table" and value or { value }) do
        if is_risky(one) then ngx.log(ngx.WARN, plugin_name, ": ", field, cause) end
      end
    end
  end
end
utils.check_https = warning(" does not use TLS", function(url) return not tostring(url):find("^https") end)
utils.check_tls_bool = warning(" is off, which weakens TLS", function(flag) return flag ~= true end)

function utils.dns_parse(name)
  local address, failure = require("apisix.core").resolver.parse_domain(name)
  return address and { name = name, address = address }, failure
end
function utils.generate_uuid_v7()
  local time = ("%012x"):format(math.floor(ngx.now() * 1000))
  return time:sub(1, 8) .. "-" .. time:sub(9) .. "-7" .. utils.uuid():sub(16)
end
function utils.set_var_rate_limiting_info(ctx, key, limit, remaining, reset)
  ctx.var.rate_limiting_info = require("cjson").encode({ rate_limiting_key = key or "", rate_limiting_limit = limit or 0,
    rate_limiting_remaining = tonumber(remaining) or 0, rate_limiting_reset = math.floor(reset or 0) })
end
return utils
