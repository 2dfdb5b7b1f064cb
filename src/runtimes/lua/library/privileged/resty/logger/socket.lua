-- Sends log lines over TCP or UDP. They wait in a buffer until it holds `flush_limit` bytes.
local logger = {}
logger.__index = logger

function logger.new(_, options)
  if not options.host or not options.port then return nil, "no logging server configured. \"host\"/\"port\" is required." end
  return setmetatable({ options = options, buffer = "" }, logger)
end

local function send(options, bytes)
  local is_udp = options.sock_type == "udp"
  local socket = is_udp and ngx.socket.udp() or ngx.socket.tcp()
  socket:settimeout(options.timeout or 1000)
  local ok, failure = (socket.setpeername or socket.connect)(socket, options.host, options.port)
  if ok and not is_udp and (options.tls or options.ssl) then
    ok, failure = socket:sslhandshake(nil, options.sni_host or options.host, options.ssl_verify)
  end
  if ok then ok, failure = socket:send(bytes) end
  if ok and not is_udp then socket:setkeepalive(nil, options.pool_size) else socket:close() end
  return ok and #bytes, failure
end

local function send_or_log(_, options, bytes)
  local ok, failure = send(options, bytes)
  if not ok then ngx.log(ngx.ERR, "log lines could not be sent: ", failure) end
end

function logger:flush()
  local bytes = self.buffer
  self.buffer = ""
  if bytes == "" then return 0 end
  if ngx.get_phase() == "timer" then return send(self.options, bytes) end
  local ok, failure = ngx.timer.at(0, send_or_log, self.options, bytes)
  return ok and #bytes, failure
end

function logger:log(line)
  line = tostring(line)
  if #self.buffer + #line > (self.options.drop_limit or 1048576) then return nil, "logger buffer is full, this log message will be dropped" end
  self.buffer = self.buffer .. line
  if #self.buffer < (self.options.flush_limit or 4096) then return #line end
  return self:flush()
end
return logger
