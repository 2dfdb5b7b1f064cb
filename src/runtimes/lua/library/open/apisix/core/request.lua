local internal = ...
local host = internal.host
local request = { get_method = ngx.req.get_method, get_http_version = ngx.req.http_version }

local function variable(name) return function() return host("variable", name) end end
request.get_ip, request.get_remote_client_ip = variable("realip_remote_addr"), variable("remote_addr")
request.get_host, request.get_scheme, request.get_path = variable("host"), variable("scheme"), variable("uri")
function request.get_port() return tonumber(host("variable", "server_port")) end
function request.get_remote_client_port() return tonumber(host("variable", "remote_port")) end

function request.headers() return ngx.req.get_headers() end
function request.header(_, name)
  local value = host("request_header", name) or host("request_header", (name:gsub("_", "-")))
  return type(value) == "table" and value[1] or value
end
-- Old plugins leave ctx out.
local function writer(add)
  return function(ctx, name, value)
    if type(ctx) == "string" then name, value = ctx, name end
    host("set_request_header", name, value, add)
  end
end
request.set_header, request.add_header = writer(false), writer(true)

function request.get_uri_args() return (ngx.req.get_uri_args(0)) end
function request.set_uri_args(_, args) ngx.req.set_uri_args(args) end
function request.get_post_args()
  ngx.req.read_body()
  return (ngx.req.get_post_args(0))
end

function request.get_body(most)
  if not most then ngx.req.read_body() end
  local fits = not (most and host("must_read_body")) or internal.wait("try_read_body", most)
  local body = host("body")
  if fits and not (most and body and #body > most) then return body end
  local size = body and #body or host("variable", "content_length") or "unknown"
  return nil, "request size " .. size .. " is greater than the maximum size " .. most .. " allowed"
end
function request.get_json_request_body_table(most)
  local body, failure = request.get_body(most)
  if not body then return nil, { message = "could not get body: " .. (failure or "request body is empty") } end
  local value, cause = require("apisix.core.json").decode(body)
  if not value then return nil, { message = "could not parse JSON request body: " .. tostring(cause) } end
  return value
end
return request
