local host = (...).host
return { add_header = function(name, value) host("set_response_header", name, value, true) end }
