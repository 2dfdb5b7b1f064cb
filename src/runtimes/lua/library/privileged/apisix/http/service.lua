local host = (...).host
return {
  get = function(id)
    if tostring(id) ~= host("variable", "service_id") then error("only the service of the current request can be read", 2) end
    return host("service")
  end,
}
