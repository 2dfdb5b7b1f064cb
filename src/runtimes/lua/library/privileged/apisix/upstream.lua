local host = (...).host
return {
  check_schema = function(upstream)
    local cause = host("check_upstream", upstream)
    return cause == nil, cause
  end,
  set = function(_, _, _, upstream)
    local fields = require("table.clone")(upstream)
    fields.parent = nil
    host("set_upstream", fields)
  end,
}
