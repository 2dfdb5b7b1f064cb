local host = (...).host
return {
  check_schema = function(upstream)
    local cause = host("check_upstream", upstream)
    return cause == nil, cause
  end,
  -- Only the id is given: an upstream's own fields may hold a key.
  get_by_id = function(id) return { id = host("check_upstream_id", id) } end,
  set_scheme = function(ctx, upstream) ctx.upstream_scheme = upstream.scheme or "http" end,
  set = function(_, _, _, upstream)
    local fields = require("table.clone")(upstream)
    fields.parent = nil
    host("set_upstream", fields)
  end,
}
