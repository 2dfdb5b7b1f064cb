local host = (...).host
return { parse = function(text) return host("decode_yaml", text) end }
