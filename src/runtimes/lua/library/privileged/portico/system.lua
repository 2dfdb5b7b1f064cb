-- What the operator's VM has beyond the sandbox.
local internal = ...
local host, or_unsupported = internal.host, internal.or_unsupported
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

local function loading(module, name)
  return function(...) return require(module)[name](...) end
end
for _, name in ipairs({ "tcp", "udp", "stream", "connect" }) do ngx.socket[name] = loading("portico.sockets", name) end
for _, name in ipairs({ "spawn", "wait", "kill" }) do ngx.thread[name] = loading("portico.threads", name) end
function ngx.req.socket()
  if ngx.get_phase() ~= "preread" then error("ngx.req.socket is supported only in preread", 2) end
  return or_unsupported("ngx.req.socket()", { peek = function(_, count) return internal.attempt(internal.wait, "peek", count) end })
end
function ngx.config.prefix() return host("working_directory") .. "/" end

return {
  io = or_unsupported("io", io),
  os = or_unsupported("os", system_os),
  debug = or_unsupported("debug", { traceback = internal.traceback }),
}
