local host = (...).host
return { get = function() return host("hostname") end, gen_uuid_v4 = function() return host("uuid") end }
