local host = (...).host
return { generate_v4 = function() return host("uuid") end }
