-- A fixed window. `incoming` returns what is left, or with a cost, as APISIX calls it, what has been used.
local limiter = {}
limiter.__index = limiter

function limiter.new(dictionary, limit, window)
  return setmetatable({ dict = ngx.shared[dictionary], limit = limit, window = window }, limiter)
end

function limiter:incoming(key, commit, cost)
  local used, failure
  if commit then used, failure = self.dict:incr(key, cost or 1, 0, self.window)
  else used = (self.dict:get(key) or 0) + (cost or 1) end
  if not used then return nil, failure end
  if used > self.limit then return nil, "rejected" end
  return 0, cost and used or self.limit - used
end

function limiter:uncommit(key) return self.limit - (self.dict:incr(key, -1) or 0) end
return limiter
