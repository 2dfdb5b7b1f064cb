-- Unlike in `socket.url`, the port is a number, the query is a table, and a parsed URL prints as itself.
local plain = require("socket.url")
local url = {}
local parsed = { __index = url }

function url.buildQuery(query) return ngx.encode_args(query) end
function url.parseQuery(text) return setmetatable(ngx.decode_args(text, 0), { __tostring = url.buildQuery }) end

function url:setQuery(query)
  self.query = url.parseQuery(type(query) == "table" and url.buildQuery(query) or query)
  return self.query
end

function url:build()
  local parts, query = require("table.clone")(self), url.buildQuery(self.query or {})
  parts.query = query ~= "" and query or nil
  return plain.build(parts)
end
parsed.__tostring = url.build

-- Each step of a path is escaped as little as it can be.
local function normal_step(step)
  return (plain.unescape(step):gsub("[^%w:_.!~*'()@&=$,;+-]", function(one) return ("%%%02X"):format(one:byte()) end))
end

function url.parse(text)
  local self = setmetatable(plain.parse(text) or {}, parsed)
  self.scheme, self.port, self.path = self.scheme and self.scheme:lower(), tonumber(self.port or ""), (self.path or ""):gsub("[^/]+", normal_step)
  self.host = self.host and (self.host:find(":") and "[" .. self.host .. "]" or self.host):lower()
  self:setQuery(self.query or "")
  return self
end
return url
