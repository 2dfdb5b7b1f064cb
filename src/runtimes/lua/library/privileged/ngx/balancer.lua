local internal = ...
return {
  set_current_peer = function(address, port) return internal.attempt(internal.host, "set_peer", address, port) end,
  get_last_failure = function()
    local cause = internal.host("last_failure")
    if cause then return "failed", cause:find("^timed out") and 504 or 502 end
  end,
  set_more_tries = internal.unsupported("ngx.balancer.set_more_tries"),
  set_timeouts = internal.unsupported("ngx.balancer.set_timeouts"),
}
