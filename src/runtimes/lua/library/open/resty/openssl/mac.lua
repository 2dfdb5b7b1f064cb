return {
  new = function(key, kind, _, digest)
    if kind ~= "HMAC" then return nil, "only HMAC is supported" end
    return require("resty.hmac"):new(key, digest)
  end,
}
