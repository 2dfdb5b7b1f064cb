local cookie = {}
cookie.__index = cookie

function cookie.new() return setmetatable({}, cookie) end

function cookie.get_all()
  local header, all = ngx.var.http_cookie, {}
  if not header then return nil, "no cookie found in the current request" end
  for pair in header:gmatch("[^;]+") do
    local name, value = pair:match("^%s*([^=%s]+)%s*=%s*(.*)")
    if name then all[name] = value:match("^.*%S") or "" end
  end
  return all
end

function cookie:get(name)
  local all, failure = self:get_all()
  if not all then return nil, failure end
  return all[name]
end

function cookie:get_cookie_size() return require("table.nkeys")(self:get_all() or {}) end

local ATTRIBUTES = { { "expires", "Expires" }, { "max_age", "Max-Age" }, { "domain", "Domain" }, { "path", "Path" },
  { "secure", "Secure" }, { "httponly", "HttpOnly" }, { "samesite", "SameSite" } }

function cookie.get_cookie_string(fields)
  if not fields.key or not fields.value then return nil, 'missing cookie field "key" or "value"' end
  local parts = { fields.key .. "=" .. fields.value }
  for _, attribute in ipairs(ATTRIBUTES) do
    local value = fields[attribute[1]]
    if value then parts[#parts + 1] = attribute[2] .. (value == true and "" or "=" .. value) end
  end
  parts[#parts + 1] = fields.extension
  return table.concat(parts, "; ")
end

function cookie.set(_, fields)
  local line, failure = cookie.get_cookie_string(fields)
  if not line then return nil, failure end
  local lines = ngx.header["Set-Cookie"]
  if type(lines) ~= "table" then lines = { lines } end
  if not require("apisix.core.table").array_find(lines, line) then lines[#lines + 1] = line end
  ngx.header["Set-Cookie"] = lines
  return true
end
return cookie
