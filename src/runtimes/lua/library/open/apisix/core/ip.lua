local ipmatcher = require("resty.ipmatcher")
return {
  validate_cidr_or_ip = function(text) return ipmatcher.new({ text }) ~= nil end,
  create_ip_matcher = function(ranges)
    local matcher, failure = ipmatcher.new(ranges)
    if not matcher then ngx.log(ngx.ERR, "failed to create ip matcher: ", failure) end
    return matcher
  end,
}
