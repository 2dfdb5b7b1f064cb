// The parts of `apisix.core` that deal with the request, by name.

const REQUEST = `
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
`;

const RESPONSE = String.raw`
local internal = ...
local host = internal.host
local response = {}

function response.exit(status, ...)
  local parts = table.pack(status, ...)
  if type(status) == "number" then parts[1] = nil else status = nil end
  local phase = host("phase")
  if status and status >= 200 and (phase == "access" or phase == "content") then ngx.status = status end
  for at = 1, parts.n do
    local part = parts[at]
    if type(part) == "table" then ngx.print(assert(require("apisix.core.json").encode(part)), "\n")
    elseif part then ngx.print(part) end
  end
  if status then return ngx.exit(status) end
end
function response.say(...) response.exit(nil, ...) end

local function writer(add)
  return function(...)
    if host("headers_sent") then error("headers have already been sent", 2) end
    local given = table.pack(...)
    if given.n == 1 and type(given[1]) == "table" then
      for name, value in pairs(given[1]) do host("set_response_header", name, value, add) end
    elseif given.n > 1 then
      for at = 1, given.n, 2 do host("set_response_header", given[at], given[at + 1], add) end
    end
  end
end
response.set_header, response.add_header = writer(false), writer(true)

function response.get_upstream_status() return tonumber(host("variable", "upstream_status")) end
function response.clear_header_as_body_modified()
  for _, name in ipairs({ "Content-Length", "Content-Encoding", "Last-Modified", "ETag" }) do ngx.header[name] = nil end
end

function response.hold_body_chunk(_, keep_flowing, most)
  local state, holder = internal.request_state(), host("conf_version")
  local held = state[holder] or { size = 0 }
  state[holder] = held
  if held.is_done then return nil end
  local chunk = ngx.arg[1]
  held[#held + 1], held.size = chunk, held.size + #chunk
  if ngx.arg[2] or (most and held.size >= most) then
    state[holder] = { is_done = true }
    return table.concat(held):sub(1, most or -1)
  end
  if not keep_flowing then ngx.arg[1] = nil end
end
return response
`;

const CTX = `
local internal = ...
local function register_var(name, getter)
  if type(getter) ~= "function" then error("the getter of registered var should be a function", 2) end
  if not internal.host("is_operator") then
    internal.variables[name] = getter
    return
  end
  internal.current_program().variables[name] = getter
  internal.host("register_variable", name)
end
return { register_var = register_var }
`;

export const CORE_HTTP: Record<string, string> = { request: REQUEST, response: RESPONSE, ctx: CTX };
