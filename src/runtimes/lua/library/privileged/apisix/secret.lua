-- References to secrets are resolved before a plugin gets its configuration, so there is nothing left to fetch.
local secret = {}

function secret.is_secret_ref(value)
  return type(value) == "string" and (value:find("^%$secret://") or value:lower():find("^%$env://")) ~= nil
end

function secret.has_secret_ref(conf)
  if type(conf) ~= "table" then return secret.is_secret_ref(conf) end
  for _, value in pairs(conf) do
    if secret.has_secret_ref(value) then return true end
  end
  return false
end

function secret.fetch_secrets(conf)
  if type(conf) ~= "table" then return nil end
  -- The reference itself must never serve as the password.
  if secret.has_secret_ref(conf) then error("a secret can be referred to only in a plugin's configuration", 2) end
  return require("apisix.core.table").deepcopy(conf)
end
return secret
