// The modules of plugins from the plugin directory, by name. The host refuses their requests from anyone else.

const SYSTEM = String.raw`
local internal = ...
local host = internal.host
local file = { write = internal.unsupported("writing to a file") }
file.__index = file

local function read_one(self, how)
  local text, from = self.text, self.at
  if type(how) == "string" and how:find("^%*?a") then
    self.at = #text + 1
    return text:sub(from)
  end
  if from > #text then return nil end
  if type(how) == "number" then
    self.at = from + how
    return text:sub(from, self.at - 1)
  end
  if how:find("^%*?n") then
    local digits, after = text:match("^%s*([-+%d.eE]+)()", from)
    self.at = after or from
    return tonumber(digits or "")
  end
  local line, ending, after = text:match("^([^\n]*)(\n?)()", from)
  self.at = after
  return how:find("L") and line .. ending or line
end
function file:read(how, ...)
  local value = read_one(self, how or "l")
  if value ~= nil and ... then return value, self:read(...) end
  return value
end
function file:lines(how) return function() return self:read(how) end end
function file:seek(from, offset)
  self.at = ({ set = 1, cur = self.at, ["end"] = #self.text + 1 })[from or "cur"] + (offset or 0)
  return self.at - 1
end
function file:close()
  self.text = nil
  return true
end

local function or_unsupported(library, members)
  return setmetatable(members, { __index = function(_, name) return internal.unsupported(library .. "." .. name) end })
end

local io = {}
function io.open(path, mode)
  if mode and mode:find("[wa+]") then error("io.open for writing is not supported", 2) end
  local text, failure = internal.attempt(host, "io.open", path)
  if not text then return nil, failure end
  return setmetatable({ text = text, at = 1 }, file)
end
function io.lines(path, how) return assert(io.open(path)):lines(how) end
function io.close(opened) return opened:close() end

local system_os = require("table.clone")(os)
function system_os.getenv(name) return host("os.getenv", name) end

return {
  io = or_unsupported("io", io),
  os = or_unsupported("os", system_os),
  debug = or_unsupported("debug", { traceback = internal.traceback }),
}
`;

const HTTP = `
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
  self.origin = (options.scheme or "http") .. "://" .. options.host .. (options.port and ":" .. options.port or "")
  self.ssl_verify = options.ssl_verify
  return true
end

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
`;

const PLUGIN = `
local internal = ...
local host = internal.host
local function assert_own(name, what)
  if name ~= internal.current_program().module.name then error(what .. " of another plugin is not supported", 3) end
end
return {
  plugin_attr = function(name)
    assert_own(name, "plugin_attr")
    local attributes = host("plugin_attr")
    return attributes and next(attributes) and attributes or nil
  end,
  plugin_metadata = function(name)
    assert_own(name, "plugin_metadata")
    local value = host("plugin_metadata")
    return value and { value = value, modifiedIndex = ngx.crc32_long(host("encode_json", value)) }
  end,
}
`;

const CONSUMER = `
local internal = ...
local host = internal.host
local consumers = {}

function consumers.plugin(name)
  local program = internal.current_program()
  if name ~= program.module.name then error("the consumers of another plugin are not supported", 2) end
  local version = host("consumers_version")
  if not program.consumers or program.consumers.conf_version ~= version then
    local nodes = host("consumers")
    program.consumers = { nodes = nodes, len = #nodes, conf_version = version, by_field = {} }
  end
  return program.consumers.len > 0 and program.consumers or nil
end
consumers.consumers_conf = consumers.plugin

function consumers.consumers_kv(_, listed, field)
  if not listed.by_field[field] then
    local by_value = {}
    for _, node in ipairs(listed.nodes) do
      local value = node.auth_conf[field]
      if value ~= nil and not by_value[value] then by_value[value] = node end
    end
    listed.by_field[field] = by_value
  end
  return listed.by_field[field]
end

function consumers.find_consumer(name, field, value)
  local listed = consumers.plugin(name)
  if not listed then return nil, nil, "Missing related consumer" end
  return consumers.consumers_kv(name, listed, field)[value], listed
end

function consumers.attach_consumer(ctx, consumer)
  if not host("attach_consumer", consumer.username, consumer.credential_id) then error("no such consumer", 2) end
  ctx.consumer = consumer
end

function consumers.get_anonymous_consumer(name)
  local consumer = host("named_consumer", name)
  if not consumer then return nil, nil, "failed to get anonymous consumer " .. name end
  return consumer, { conf_version = host("consumers_version") }
end
return consumers
`;

const UPSTREAM = `
local host = (...).host
return {
  check_schema = function(upstream)
    local cause = host("check_upstream", upstream)
    return cause == nil, cause
  end,
  set = function(_, _, _, upstream)
    local fields = require("table.clone")(upstream)
    fields.parent = nil
    host("set_upstream", fields)
  end,
}
`;

export const PRIVILEGED_MODULES: Record<string, string> = {
  'portico.system': SYSTEM,
  'resty.http': HTTP,
  'apisix.plugin': PLUGIN,
  'apisix.consumer': CONSUMER,
  'apisix.upstream': UPSTREAM,
};
