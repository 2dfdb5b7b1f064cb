local internal = ...
local client = {}
client.__index = client

local any_case = {
  __index = function(headers, wanted)
    wanted = wanted:lower():gsub("_", "-")
    for name, value in pairs(headers) do
      if name:lower() == wanted then return value end
    end
  end,
}

function client.new() return setmetatable({ timeout = 60000 }, client) end
function client:set_timeout(ms) self.timeout = ms end
function client:set_timeouts(connect, send, read) self.timeout = math.max(connect or 0, send or 0, read or 60000) end
-- The gateway pools connections by itself.
function client.set_keepalive() return 1 end
client.close = client.set_keepalive
client.set_proxy_options = internal.unsupported("set_proxy_options of resty.http")
client.request_pipeline = internal.unsupported("request_pipeline of resty.http")

function client.parse_uri(_, uri, query_in_path)
  local scheme, host, port, path, query = uri:match("^(https?)://([^:/?]+):?(%d*)([^?]*)%??(.*)")
  if not scheme then return nil, "bad uri: " .. uri end
  if path == "" then path = "/" end
  if query_in_path ~= false and query ~= "" then path, query = path .. "?" .. query, nil end
  return { scheme, host, tonumber(port) or (scheme == "https" and 443 or 80), path, query }
end

function client:request_uri(uri, params)
  params = params or {}
  local origin, path, query = uri:match("^(https?://[^/?]+)([^?]*)%??(.*)")
  if not origin then return nil, "bad uri: " .. uri end
  if params.ssl_client_cert then error("ssl_client_cert of resty.http is not supported", 2) end
  query = type(params.query) == "table" and ngx.encode_args(params.query) or params.query or query
  path = params.path or path
  local url = origin .. (path:sub(1, 1) == "/" and "" or "/") .. path .. (query ~= "" and "?" .. query or "")
  local reply, failure = internal.attempt(internal.wait, "http", url, {
    method = params.method, headers = params.headers, timeout = self.timeout, ssl_verify = params.ssl_verify,
    body = type(params.body) == "table" and table.concat(params.body) or params.body, keepalive = params.keepalive,
  })
  if not reply then return nil, failure end
  setmetatable(reply.headers, any_case)
  reply.has_body = reply.body ~= ""
  return reply
end

function client:connect(options, port)
  if type(options) ~= "table" then options = { host = options, port = port } end
  if options.ssl_client_cert then error("ssl_client_cert of resty.http is not supported", 2) end
  self.authority = options.host .. (options.port and ":" .. options.port or "")
  self.origin, self.ssl_verify = (options.scheme or "http") .. "://" .. self.authority, options.ssl_verify
  return true
end

function client:ssl_handshake(_, _, verify)
  if not self.origin then return nil, "not connected" end
  self.origin, self.ssl_verify = "https://" .. self.authority, verify and true or false
  return true
end
function client.get_reused_times() return 0 end

function client:request(params)
  if not self.origin then return nil, "not connected" end
  local reply, failure = self:request_uri(self.origin, setmetatable({ ssl_verify = self.ssl_verify }, { __index = params }))
  if not reply then return nil, failure end
  local unread = reply.body
  function reply.read_body() return reply.body end
  function reply.body_reader()
    local chunk = unread
    unread = nil
    return chunk
  end
  return reply
end
return client
