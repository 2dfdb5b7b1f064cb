-- Signs and verifies with a key in PEM.
local internal = ...
local host, attempt = internal.host, internal.attempt
local pkey = { PADDINGS = { RSA_PKCS1_PADDING = 1, RSA_PKCS1_PSS_PADDING = 6 } }
pkey.__index = pkey

function pkey.new(pem)
  if type(pem) ~= "string" then return nil, "making a key is not supported" end
  local kind, failure = attempt(host, "key_type", pem)
  if not kind then return nil, failure end
  return setmetatable({ pem = pem, kind = kind }, pkey)
end

-- The message is a string, or a `resty.openssl.digest` that has been given it.
local function arguments(self, message, digest, padding, options)
  if type(message) == "table" then message, digest = table.concat(message.parts), message.algorithm end
  local is_pss = padding == pkey.PADDINGS.RSA_PKCS1_PSS_PADDING
  return { key = self.pem, digest = digest, pss = is_pss, raw = options and options.ecdsa_use_raw }, message
end

function pkey:sign(...) return attempt(host, "sign", arguments(self, ...)) end
function pkey:verify(signature, ...)
  local options, message = arguments(self, ...)
  local ok, failure = attempt(host, "verify", options, message, signature)
  return ok or false, failure
end
return pkey
