local internal = ...
local host, attempt = internal.host, internal.attempt
local aes = { hash = {} }
aes.__index = aes
for _, name in ipairs({ "md5", "sha1", "sha224", "sha256", "sha384", "sha512" }) do aes.hash[name] = name end

function aes.cipher(size, mode)
  size, mode = size or 128, mode or "cbc"
  return { size = size, cipher = mode, method = "aes-" .. size .. "-" .. mode:gsub("^cfb128$", "cfb") }
end

-- OpenSSL's EVP_BytesToKey.
local function derive(password, salt, hash, rounds, length)
  local bytes, block = "", ""
  while #bytes < length do
    block = block .. password .. (salt or "")
    for _ = 1, rounds or 1 do block = host("digest", hash or "md5", block) end
    bytes = bytes .. block
  end
  return bytes
end

-- `hash` is a digest that makes the key and the IV from a password, or `{ iv = … }` with the key itself.
function aes.new(_, key, salt, cipher, hash, rounds, iv_length, padding)
  cipher = cipher or aes.cipher()
  local key_length, iv = cipher.size // 8, nil
  iv_length = ({ ecb = 0, gcm = iv_length or 12 })[cipher.cipher] or 16
  if type(hash) == "table" then
    if not hash.iv then return nil, "iv is needed" end
    if hash.method then key = hash.method(key) end
    if #key ~= key_length then return nil, "bad key length" end
    if #hash.iv > 16 then return nil, "bad iv length" end
    iv = cipher.cipher == "gcm" and hash.iv or (hash.iv .. string.rep("\0", 16)):sub(1, iv_length)
  else
    if salt and #salt ~= 8 then return nil, "salt must be 8 characters or nil" end
    local bytes = derive(key, salt, hash, rounds, key_length + iv_length)
    key, iv = bytes:sub(1, key_length), bytes:sub(key_length + 1, key_length + iv_length)
  end
  return setmetatable({ name = cipher.method, key = key, iv = iv, padding = padding ~= false and padding ~= 0 }, aes)
end

local function options_of(self, aad) return { name = self.name, key = self.key, iv = self.iv, padding = self.padding, aad = aad } end

-- With GCM, the result is a list of the text and its tag.
function aes:encrypt(text, aad) return attempt(host, "encrypt", options_of(self, aad), text) end
function aes:decrypt(text, tag, aad) return attempt(host, "decrypt", options_of(self, aad), text, tag) end
return aes
