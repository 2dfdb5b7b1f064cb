local host = (...).host
return { to_hex = function(text) return host("hex", text) end, atoi = tonumber }
