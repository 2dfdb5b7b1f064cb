local host = (...).host
local uuid = { generate_v4 = function() return host("uuid") end }
-- The system's generator needs no seed.
function uuid.seed() end
function uuid.is_valid(text) return type(text) == "string" and text:gsub("%x", "x") == "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx" and not text:find("x") end
return setmetatable(uuid, { __call = uuid.generate_v4 })
