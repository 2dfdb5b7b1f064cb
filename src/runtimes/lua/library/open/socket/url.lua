local url = {}

function url.escape(text) return (text:gsub("[^%w_]", function(one) return ("%%%02x"):format(one:byte()) end)) end
function url.unescape(text) return (text:gsub("%%(%x%x)", function(hex) return string.char(tonumber(hex, 16)) end)) end

local function split(text, pattern)
  local before, after = text:match(pattern)
  return before or text, after
end

function url.parse(text)
  if not text or text == "" then return nil, "invalid url" end
  local parts = {}
  text, parts.fragment = split(text, "^(.-)#(.*)")
  text, parts.query = split(text, "^(.-)%?(.*)")
  local scheme, rest = text:match("^(%a[%w+.-]*):(.*)")
  local authority, path = (rest or text):match("^//([^/]*)(.*)")
  path = path or rest or text
  parts.scheme, parts.authority, parts.path = scheme, authority, path ~= "" and path or nil
  if not authority then return parts end
  local userinfo, address = authority:match("^(.*)@(.*)")
  if userinfo then parts.userinfo, parts.user, parts.password = userinfo, split(userinfo, "^(.-):(.*)") end
  address, parts.port = split(address or authority, "^(.*):(%d+)$")
  parts.host = address ~= "" and (address:match("^%[(.*)%]$") or address) or nil
  return parts
end

local function between(before, value, after) return value and before .. tostring(value) .. (after or "") or "" end

function url.build(parts)
  local host = parts.host and (parts.host:find("^[^[].*:") and "[" .. parts.host .. "]" or parts.host)
  local user = parts.user and parts.user .. between(":", parts.password)
  local authority = host and between("", user, "@") .. host .. between(":", parts.port)
  return between("", parts.scheme, ":") .. between("//", authority) .. (parts.path or "") .. between("?", parts.query)
    .. between("#", parts.fragment)
end
return url
