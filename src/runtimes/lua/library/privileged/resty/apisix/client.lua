local internal = ...
return internal.or_unsupported("resty.apisix.client", {
  set_real_ip = function(address, port) return internal.attempt(internal.host, "set_client_address", address, port) end,
  set_client_max_body_size = function(bytes)
    if bytes > 0 then internal.host("limit_body", bytes) end
    return true
  end,
})
