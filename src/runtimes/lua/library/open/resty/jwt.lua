-- Signed JSON Web Tokens. Encrypted ones are refused.
local internal = ...
local host, attempt = internal.host, internal.attempt
local base64, json = require("ngx.base64"), require("cjson.safe")
local jwt = {}

local KEY_TYPES = { RS = "rsa", PS = "rsa", ES = "ec" }

local function parse_algorithm(name)
  local family, bits = tostring(name):match("^([HRPE]S)(%d+)$")
  if bits ~= "256" and bits ~= "384" and bits ~= "512" then error("unsupported alg: " .. tostring(name), 0) end
  return family, "sha" .. bits
end

-- The token names its algorithm, so the key must be shown to suit it. Else a public key could serve as a secret.
local function key_options(name, key)
  local family, digest = parse_algorithm(name)
  if type(key) ~= "string" then error("the key must be a string", 0) end
  local is_pem = key:find("-----BEGIN", 1, true) ~= nil
  if is_pem == (family == "HS") or is_pem and host("key_type", key) ~= KEY_TYPES[family] then
    error("the key does not suit " .. name, 0)
  end
  return { key = key, digest = digest, pss = family == "PS", raw = family == "ES" }
end

function jwt.jwt_encode(_, value)
  return base64.encode_base64url(type(value) == "table" and assert(json.encode(value)) or value)
end
function jwt.jwt_decode(_, text, is_json)
  local bytes = base64.decode_base64url(text)
  if bytes and is_json then return (json.decode(bytes)) end
  return bytes
end

function jwt:sign(key, token)
  local options, failure = attempt(key_options, token.header.alg, key)
  if not options then error({ reason = failure }) end
  local message = self:jwt_encode(token.header) .. "." .. self:jwt_encode(token.payload)
  local is_hmac = token.header.alg:find("^HS")
  return message .. "." .. self:jwt_encode(is_hmac and host("hmac", options.digest, key, message) or host("sign", options, message))
end

local function invalid(reason) return { valid = false, verified = false, reason = reason } end

function jwt:load_jwt(text)
  local raw_header, raw_payload, signature = tostring(text):match("^([^.]+)%.([^.]+)%.([^.]*)$")
  if not raw_header then return invalid("invalid jwt string") end
  local header, payload = self:jwt_decode(raw_header, true), self:jwt_decode(raw_payload, true)
  if type(header) ~= "table" then return invalid("invalid header: " .. raw_header) end
  if type(payload) ~= "table" then return invalid("invalid payload: " .. raw_payload) end
  return { valid = true, verified = false, header = header, payload = payload, signature = signature,
    raw_header = raw_header, raw_payload = raw_payload }
end

local function check_signature(self, key, token)
  local algorithm = token.header.alg
  if self.alg_whitelist and not self.alg_whitelist[algorithm] then error("whitelist unsupported alg: " .. tostring(algorithm), 0) end
  if type(key) == "function" then key = key(token.header.kid) or error("function returned nil for kid: " .. tostring(token.header.kid), 0) end
  local options = key_options(algorithm, key)
  local message, signature = token.raw_header .. "." .. token.raw_payload, self:jwt_decode(token.signature) or ""
  local is_genuine
  if algorithm:find("^HS") then is_genuine = host("same_secret", host("hmac", options.digest, key, message), signature)
  else is_genuine = host("verify", options, message, signature) end
  if not is_genuine then error("signature mismatch: " .. token.signature, 0) end
end

-- The older form of a claim spec, with options in place of validators.
local function from_options(options)
  local validators, leeway = require("resty.jwt-validators"), options.lifetime_grace_period
  return {
    iss = options.valid_issuers and validators.equals_any_of(options.valid_issuers),
    nbf = validators[options.require_nbf_claim and "is_not_before" or "opt_is_not_before"](leeway),
    exp = validators[options.require_exp_claim and "is_not_expired" or "opt_is_not_expired"](leeway),
    __jwt = leeway and validators.require_one_of({ "nbf", "exp" }),
  }
end

local function check_claims(token, specs)
  for _, spec in ipairs(specs[1] and specs or { {} }) do
    local is_older = not specs[1] or spec.valid_issuers or spec.lifetime_grace_period
      or spec.require_nbf_claim ~= nil or spec.require_exp_claim ~= nil
    for claim, validate in pairs(is_older and from_options(spec) or spec) do
      local value = claim == "__jwt" and token or token.payload[claim]
      if validate(value, claim, json.encode(token)) == false then
        error("Claim '" .. claim .. "' ('" .. tostring(value) .. "') returned failure", 0)
      end
    end
  end
end

function jwt:verify_jwt_obj(key, token, ...)
  if not token.valid then return token end
  local ok, failure = pcall(check_signature, self, key, token)
  if ok then ok, failure = pcall(check_claims, token, { ... }) end
  token.verified, token.reason = ok, ok and "verified" or type(failure) == "table" and failure.reason or failure
  return token
end

function jwt:verify(key, text, ...) return self:verify_jwt_obj(key, self:load_jwt(text), ...) end
function jwt:set_alg_whitelist(algorithms) self.alg_whitelist = algorithms end
return jwt
