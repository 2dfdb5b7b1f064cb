return { new = function(key, digest) return require("resty.hmac"):new(key, digest or "sha1") end }
