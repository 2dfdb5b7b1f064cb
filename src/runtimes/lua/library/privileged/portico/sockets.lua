-- `ngx.socket`. The gateway hands over what arrives, and the patterns of `receive` are matched here.
local internal = ...
local host, wait, attempt, outcome = internal.host, internal.wait, internal.attempt, internal.outcome

local DEFAULT_TIMEOUT, DEFAULT_POOL_SIZE = 60000, 30
local MOST_BYTES = 16 * 1024 * 1024

local function flatten(data)
  if type(data) ~= "table" then return tostring(data) end
  local parts = {}
  for at, part in ipairs(data) do parts[at] = flatten(part) end
  return table.concat(parts)
end

local function timeout_of(ms)
  if ms and ms < 0 then error("bad timeout value", 3) end
  return ms and ms > 0 and ms or DEFAULT_TIMEOUT
end

local function settimeouts(self, connect, send, read)
  self.connect_timeout, self.send_timeout, self.read_timeout = timeout_of(connect), timeout_of(send), timeout_of(read)
end

local function close(self)
  if not self.id then return nil, "closed" end
  host("socket_close", self.id)
  self.id = nil
  return 1
end

local function new_class()
  local class = { settimeouts = settimeouts, close = close }
  class.__index = class
  function class:settimeout(ms) settimeouts(self, ms, ms, ms) end
  class.connect_timeout, class.send_timeout, class.read_timeout = DEFAULT_TIMEOUT, DEFAULT_TIMEOUT, DEFAULT_TIMEOUT
  return class
end

-- As in nginx, any failure but a timeout while reading closes the socket.
local function perform(self, name, ...)
  if not self.id then return nil, "closed" end
  local result, failure = attempt(wait, name, self.id, ...)
  if not result and not (name == "socket_receive" and (failure == "timeout" or failure == "socket busy reading")) then close(self) end
  return outcome(result, failure)
end

local function open(self, ...)
  close(self)
  local id, failure = attempt(wait, ...)
  if not id then return nil, failure end
  self.id = id
  return 1
end

local tcp = new_class()
tcp.bind, tcp.setclientcert = internal.unsupported("bind of a socket"), internal.unsupported("setclientcert of a socket")
tcp.setoption = internal.unsupported("setoption of a socket")

function tcp:connect(address, port, options)
  if type(port) == "table" then port, options = nil, port end
  options = options or {}
  if options.backlog then return nil, "the backlog option is not supported" end
  self.address, self.buffer, self.at = address, "", 1
  self.pool, self.pool_size = options.pool or address .. ":" .. tostring(port), options.pool_size
  return open(self, "tcp_connect", address, port, self.pool, self.connect_timeout)
end

function tcp:sslhandshake(_, server_name, verify)
  local options = { host = self.address, server_name = server_name or nil, verify = verify and true }
  return perform(self, "tcp_start_tls", options, self.connect_timeout)
end

function tcp:send(data)
  local bytes = flatten(data)
  local ok, failure = perform(self, "socket_send", bytes, self.send_timeout)
  return outcome(ok and #bytes, failure)
end

local function take(self, most)
  local bytes = self.buffer:sub(self.at, most and self.at + most - 1)
  self.at = self.at + #bytes
  return bytes
end

-- Adds what arrives next to the bytes that are still unread.
local function fill(self)
  local chunk, failure = perform(self, "socket_receive", self.read_timeout)
  if chunk then self.buffer, self.at = take(self) .. chunk, 1 end
  return chunk, failure
end

-- `read_some` returns bytes from the buffer, and whether they complete the result.
local function gather(self, read_some)
  if not self.id then return nil, "closed" end
  local parts, size = {}, 0
  while true do
    local bytes, is_complete = read_some(size)
    parts[#parts + 1], size = bytes, size + #bytes
    if is_complete then return table.concat(parts) end
    if size > MOST_BYTES then
      close(self)
      return nil, "one read may give " .. MOST_BYTES .. " bytes"
    end
    local ok, failure = fill(self)
    if not ok then return nil, failure, table.concat(parts) .. take(self) end
  end
end

-- Reads up to `mark`, or `most` bytes if that comes first. The fourth result tells whether the mark was reached.
local function read_until(self, mark, most)
  local is_found = false
  local bytes, failure, partial = gather(self, function(size)
    local found = self.buffer:find(mark, self.at, true)
    -- The end of the buffer may be the start of the mark.
    local count = (found or math.max(#self.buffer - #mark + 2, self.at)) - self.at
    if most and size + count >= most then return take(self, most - size), true end
    local before = take(self, count)
    if found then self.at, is_found = self.at + #mark, true end
    return before, is_found
  end)
  return bytes, failure, partial, is_found
end

function tcp:receive(pattern)
  local count = tonumber(pattern)
  if count then
    return gather(self, function(size)
      local bytes = take(self, count - size)
      return bytes, size + #bytes >= count
    end)
  end
  if pattern == "*a" then
    local _, failure, all = gather(self, function() return take(self) end)
    if failure == "closed" and all then return all end
    return nil, failure, all
  end
  if pattern ~= nil and pattern ~= "*l" then error("bad pattern argument: " .. tostring(pattern), 2) end
  local line, failure, partial = read_until(self, "\n")
  if not line then return nil, failure, partial end
  return (line:gsub("\r", ""))
end

function tcp:receiveany(most)
  return gather(self, function()
    local bytes = take(self, most)
    return bytes, bytes ~= ""
  end)
end

function tcp:receiveuntil(mark, options)
  if mark == "" then return nil, "pattern is empty" end
  local ending, is_at_mark = options and options.inclusive and mark or "", false
  return function(most)
    -- A reader of pieces tells that the mark was reached by giving nothing once.
    if is_at_mark then
      is_at_mark = false
      return nil
    end
    local bytes, failure, partial, is_found = read_until(self, mark, most)
    if not bytes then return nil, failure, partial end
    is_at_mark = is_found and most ~= nil
    return is_found and bytes .. ending or bytes
  end
end

function tcp:setkeepalive(ms, size)
  if not self.id then return nil, "closed" end
  if self.at <= #self.buffer then return nil, "unread data in buffer" end
  local ok, failure = attempt(host, "socket_keep", self.id, self.pool, ms == 0 and 2 ^ 31 or ms or DEFAULT_TIMEOUT,
    self.pool_size or size or DEFAULT_POOL_SIZE)
  if not ok then close(self) end
  self.id = nil
  return outcome(ok and 1, failure)
end

function tcp:getreusedtimes()
  if not self.id then return nil, "closed" end
  return attempt(host, "socket_reuses", self.id)
end

local udp = new_class()
function udp:setpeername(address, port) return open(self, "udp_connect", address, port, self.connect_timeout) end
function udp:send(data)
  local ok, failure = perform(self, "socket_send", flatten(data), self.send_timeout)
  return outcome(ok and 1, failure)
end
function udp:receive(most)
  local datagram, failure = perform(self, "socket_receive", self.read_timeout)
  return outcome(datagram and datagram:sub(1, most or 8192), failure)
end

local sockets = {}
function sockets.tcp() return setmetatable({}, tcp) end
function sockets.udp() return setmetatable({}, udp) end
sockets.stream = sockets.tcp
function sockets.connect(...)
  local socket = sockets.tcp()
  local ok, failure = socket:connect(...)
  return outcome(ok and socket, failure)
end
return sockets
