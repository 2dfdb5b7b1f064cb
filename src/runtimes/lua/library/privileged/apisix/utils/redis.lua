-- Connects with the `redis_*` fields of a plugin's configuration.
local function given(text) return text ~= "" and text or nil end
return {
  new = function(conf)
    local client = require("resty.redis").new()
    client:set_timeout(conf.redis_timeout or 1000)
    local ok, failure = client:connect(conf.redis_host, conf.redis_port or 6379, {
      ssl = conf.redis_ssl, ssl_verify = conf.redis_ssl_verify, db = conf.redis_database ~= 0 and conf.redis_database or nil,
      username = given(conf.redis_password) and given(conf.redis_username), password = given(conf.redis_password),
    })
    return ok and client, failure
  end,
}
