local host = (...).host
local ipmatcher = {}

local function v4_bytes(text) return (text:gsub("(%d+)%.?", string.char)) end
local function v6_bytes(text)
  local function groups(part)
    local hex, dotted = part:match("^(.-)(%d+%.[%d.]+)$")
    return (hex or part):gsub("(%x+):?", function(digits) return string.pack(">I2", tonumber(digits, 16)) end) .. v4_bytes(dotted or "")
  end
  local head, tail = text:match("^(.-)::(.*)$")
  head, tail = groups(head or text), groups(tail or "")
  return head .. string.rep("\0", 16 - #head - #tail) .. tail
end

local function bytes_of(text)
  if type(text) ~= "string" or text:find("%", 1, true) then return nil end
  text = text:match("^%[(.*)%]$") or text
  local version = host("ip_version", text)
  return version == 4 and v4_bytes(text) or version == 6 and v6_bytes(text) or nil
end

function ipmatcher.parse_ipv4(text)
  local bytes = bytes_of(text)
  return bytes ~= nil and #bytes == 4 and (string.unpack(">I4", bytes))
end
function ipmatcher.parse_ipv6(text)
  local bytes = bytes_of(text)
  return bytes ~= nil and #bytes == 16 and { string.unpack(">I4I4I4I4", bytes) }
end

-- The key of the network of `bits` bits that holds an address.
local function network(bytes, bits)
  return #bytes .. "/" .. bits .. "/" .. bytes:sub(1, bits // 8) .. ((bytes:byte(bits // 8 + 1) or 0) >> 8 - bits % 8)
end

local matcher = {}
matcher.__index = matcher

function matcher:match_bin(bytes)
  if #bytes ~= 4 and #bytes ~= 16 then return false, "invalid ip address, not ipv4 and ipv6" end
  for _, bits in ipairs(self.lengths) do
    local value = self.networks[network(bytes, bits)]
    if value ~= nil then return value end
  end
  return false
end
function matcher:match(text) return self:match_bin(bytes_of(text) or "") end

-- The longest range that holds an address gives its value.
function ipmatcher.new_with_value(values)
  local networks, lengths, seen = {}, {}, {}
  for range, value in pairs(values) do
    local address, digits = tostring(range):match("^(.*)/(%d%d?%d?)$")
    local bytes = bytes_of(address or range)
    local bits = bytes and (tonumber(digits or "") or #bytes * 8)
    if not bits or bits > #bytes * 8 then return nil, "invalid ip address: " .. tostring(range) end
    networks[network(bytes, bits)] = value
    if not seen[bits] then lengths[#lengths + 1], seen[bits] = bits, true end
  end
  table.sort(lengths, function(one, other) return one > other end)
  return setmetatable({ networks = networks, lengths = lengths }, matcher)
end

function ipmatcher.new(ranges)
  local values = {}
  for _, range in ipairs(ranges) do values[range] = true end
  return ipmatcher.new_with_value(values)
end
return ipmatcher
