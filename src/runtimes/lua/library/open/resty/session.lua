-- Sessions that are kept whole in one encrypted cookie. The format is Portico's own, so OpenResty cannot read it.
local host = (...).host
local aes, base64, json = require("resty.aes"), require("ngx.base64"), require("cjson.safe")
local session = {}
session.__index = session

local VERSION, IV_BYTES, TAG_BYTES, LONGEST_COOKIE = "1", 12, 16, 4096
local DEFAULTS = { __index = { cookie_name = "session", cookie_path = "/", cookie_same_site = "Lax", cookie_http_only = true,
  audience = "default", idling_timeout = 900, rolling_timeout = 3600, absolute_timeout = 86400, secret_fallbacks = {} } }

-- Without a secret, sessions end with the process.
local function secret_of(options)
  local given = options.secret or options.ikm
  if given then return given end
  ngx.shared["resty.session"]:add("secret", host("random_bytes", 32))
  return ngx.shared["resty.session"]:get("secret")
end

local function cipher(secret, iv)
  return aes:new(host("hmac", "sha256", secret, "session"), nil, aes.cipher(256, "gcm"), { iv = iv })
end
local function purpose(options) return VERSION .. options.cookie_name .. "=" .. options.audience end

local function unseal(options, text)
  local bytes = text:sub(1, 1) == VERSION and base64.decode_base64url(text:sub(2)) or ""
  if #bytes <= IV_BYTES + TAG_BYTES then return nil end
  local iv, tag, sealed = bytes:sub(1, IV_BYTES), bytes:sub(IV_BYTES + 1, IV_BYTES + TAG_BYTES), bytes:sub(IV_BYTES + TAG_BYTES + 1)
  for _, secret in ipairs({ secret_of(options), table.unpack(options.secret_fallbacks) }) do
    local plain = cipher(secret, iv):decrypt(sealed, tag, purpose(options))
    if plain then return json.decode(plain) end
  end
end

local function set_cookie(options, value, expires)
  return require("resty.cookie"):set({ key = options.cookie_name, value = value, expires = expires, path = options.cookie_path,
    domain = options.cookie_domain, secure = options.cookie_secure, httponly = options.cookie_http_only, samesite = options.cookie_same_site })
end

local sessions = {}

function sessions.new(given)
  local options = setmetatable(require("table.clone")(given or {}), DEFAULTS)
  if options.storage and options.storage ~= "cookie" then error("the session storage " .. options.storage .. " is not supported", 2) end
  if options.remember then error("the session option remember is not supported", 2) end
  return setmetatable({ options = options, state = { data = {} } }, session)
end

function session:open()
  local options, text = self.options, ngx.var["cookie_" .. self.options.cookie_name]
  if not text then return nil, "missing session cookie" end
  local state = unseal(options, text)
  if not state then return nil, "invalid session cookie" end
  for name, since in pairs({ absolute = state.created, rolling = state.saved, idling = state.touched }) do
    local timeout = options[name .. "_timeout"]
    if timeout > 0 and ngx.time() - since > timeout then return nil, "session " .. name .. " timeout exceeded" end
  end
  self.state = state
  return true
end

function session:touch()
  local options, iv = self.options, host("random_bytes", IV_BYTES)
  self.state.touched = ngx.time()
  local sealed = cipher(secret_of(options), iv):encrypt(assert(json.encode(self.state)), purpose(options))
  local text = VERSION .. base64.encode_base64url(iv .. sealed[2] .. sealed[1])
  if #options.cookie_name + #text >= LONGEST_COOKIE then return nil, "a session may have " .. LONGEST_COOKIE .. " bytes" end
  return set_cookie(options, text)
end

function session:save()
  self.state.created, self.state.saved = self.state.created or ngx.time(), ngx.time()
  return self:touch()
end
session.refresh = session.save

function session:destroy()
  self.state = { data = {} }
  return set_cookie(self.options, "", ngx.http_time(1))
end
session.logout = session.destroy

function session:close() self.state = { data = {} } end
function session:get(name) return self.state.data[name] end
function session:set(name, value) self.state.data[name] = value end
function session:get_data() return self.state.data end
function session:set_data(data) self.state.data = data end
function session:get_subject() return self.state.subject end
function session:set_subject(subject) self.state.subject = subject end

function sessions.open(options)
  local self = sessions.new(options)
  local exists, failure = self:open()
  return self, failure, exists or false
end

function sessions.start(options)
  local self, failure, exists = sessions.open(options)
  return self, failure, exists, exists and self:refresh() or false
end

function sessions.destroy(options)
  local self, failure, exists = sessions.open(options)
  if not exists then return nil, failure, false, false end
  return self:destroy(), nil, true, true
end
return sessions
