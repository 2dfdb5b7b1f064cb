local host = (...).host
return { add_header = function(name, value) host("set_request_header", name, value, true) end }
