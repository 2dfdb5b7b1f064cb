-- A Redis client on `ngx.socket`. Any method that is not defined here is the command of that name.
local outcome = (...).outcome
local client = {}

local function encode(name, ...)
  local words = table.pack(name, ...)
  for at = 1, words.n do
    local word = tostring(words[at])
    words[at] = "$" .. #word .. "\r\n" .. word .. "\r\n"
  end
  return "*" .. words.n .. "\r\n" .. table.concat(words)
end

-- False and a message is an error from Redis. Nil and a message is a failure of the connection.
local function read(socket)
  local line, failure = socket:receive()
  if not line then return nil, failure end
  local kind, text = line:sub(1, 1), line:sub(2)
  if kind == "+" then return text end
  if kind == "-" then return false, text end
  local number = tonumber(text)
  if not number or not kind:find("[:$*]") then return nil, "unknown prefix: \"" .. kind .. "\"" end
  if kind == ":" then return number end
  if number < 0 then return ngx.null end
  if kind == "$" then
    local bytes, cause = socket:receive(number + 2)
    return bytes and bytes:sub(1, -3), cause
  end
  local list = {}
  for at = 1, number do
    local item, cause = read(socket)
    if item == nil then return nil, cause end
    list[at] = item or { false, cause }
  end
  return list
end

-- A reply that came late would be taken for that of the next command, so a failed read closes the connection.
local function read_or_close(self)
  local value, failure = read(self.socket)
  if value == nil and not (self.is_subscribed and failure == "timeout") then self.socket:close() end
  return outcome(value, failure)
end

local function command(self, ...)
  if self.pipeline then
    self.pipeline[#self.pipeline + 1] = encode(...)
    return
  end
  local ok, failure = self.socket:send(encode(...))
  if not ok then return nil, failure end
  return read_or_close(self)
end

setmetatable(client, {
  __index = function(_, name)
    if type(name) ~= "string" or not name:find("^%l[%l_]*$") then return nil end
    client[name] = function(self, ...) return command(self, name, ...) end
    return client[name]
  end,
})
local instance = { __index = client }

function client.new()
  return setmetatable({ socket = ngx.socket.tcp(), pipeline = false, is_subscribed = false }, instance)
end
function client.add_commands() end
function client:set_timeout(ms) self.socket:settimeout(ms) end
function client:set_timeouts(...) self.socket:settimeouts(...) end
function client:get_reused_times() return self.socket:getreusedtimes() end
function client:close() return self.socket:close() end
function client:set_keepalive(...)
  if self.is_subscribed then return nil, "subscribed state" end
  return self.socket:setkeepalive(...)
end

local function prepare(self, options)
  if options.ssl then
    local ok, failure = self.socket:sslhandshake(false, options.server_name, options.ssl_verify)
    if not ok then return nil, "failed to do ssl handshake: " .. failure end
  end
  if self.socket:getreusedtimes() > 0 then return 1 end
  local ok, failure = 1, nil
  if options.username then ok, failure = self:auth(options.username, options.password)
  elseif options.password then ok, failure = self:auth(options.password) end
  if ok and options.db then ok, failure = self:select(options.db) end
  return ok and 1 or nil, failure
end

function client:connect(host, port, options)
  if type(port) == "table" then port, options = nil, port end
  options = options or {}
  self.is_subscribed = false
  -- A kept connection has its database and its user, so only the same ones may have it.
  local identity = ngx.md5(encode(options.ssl, options.db, options.username, options.password))
  local pool = options.pool or "redis:" .. host .. ":" .. tostring(port) .. ":" .. identity
  local ok, failure = self.socket:connect(host, port, { pool = pool, pool_size = options.pool_size, backlog = options.backlog })
  if ok then ok, failure = prepare(self, options) end
  if not ok then self.socket:close() end
  return outcome(ok, failure)
end

function client:init_pipeline() self.pipeline = {} end
function client:cancel_pipeline() self.pipeline = false end
function client:commit_pipeline()
  local commands, replies = self.pipeline, {}
  if not commands then return nil, "no pipeline" end
  self.pipeline = false
  local ok, failure = self.socket:send(commands)
  if not ok then return nil, failure end
  for at = 1, #commands do
    local value, cause = read_or_close(self)
    if value == nil then return nil, cause end
    replies[at] = value or { false, cause }
  end
  return replies
end

function client:hmset(key, fields, ...)
  if type(fields) ~= "table" then return command(self, "hmset", key, fields, ...) end
  local words = {}
  for name, value in pairs(fields) do
    words[#words + 1] = name
    words[#words + 1] = value
  end
  return command(self, "hmset", key, table.unpack(words))
end

function client.array_to_hash(_, list)
  local hash = {}
  for at = 1, #list, 2 do hash[list[at]] = list[at + 1] end
  return hash
end

for _, name in ipairs({ "subscribe", "psubscribe", "unsubscribe", "punsubscribe" }) do
  client[name] = function(self, ...)
    local value, failure = command(self, name, ...)
    if value then self.is_subscribed = value[3] ~= 0 end
    return outcome(value, failure)
  end
end
function client:read_reply()
  if not self.is_subscribed then return nil, "not subscribed" end
  return read_or_close(self)
end
return client
