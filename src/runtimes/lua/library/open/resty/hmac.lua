local host = (...).host
local hmac = { ALGOS = { MD5 = "md5", SHA1 = "sha1", SHA256 = "sha256", SHA384 = "sha384", SHA512 = "sha512" } }
hmac.__index = hmac

function hmac.new(_, key, algorithm) return setmetatable({ key = key, algorithm = algorithm or "md5", parts = {} }, hmac) end
function hmac:update(text) self.parts[#self.parts + 1] = text return true end
function hmac:reset() self.parts = {} return true end
function hmac:final(text, as_hex)
  local mac = host("hmac", self.algorithm, self.key, table.concat(self.parts) .. (text or ""))
  return as_hex and host("hex", mac) or mac
end
return hmac
