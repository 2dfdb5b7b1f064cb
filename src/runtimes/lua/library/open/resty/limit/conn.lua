-- Counts the requests that are under way. Those past `max` wait, and those past the burst are refused.
local limiter = {}
limiter.__index = limiter

function limiter.new(dictionary, max, burst, unit_delay)
  return setmetatable({ dict = ngx.shared[dictionary], max = max, burst = burst, unit_delay = unit_delay }, limiter)
end
function limiter:set_conn(max) self.max = max end
function limiter:set_burst(burst) self.burst = burst end
function limiter:is_committed() return self.committed end
function limiter:uncommit(key) return self.dict:incr(key, -1) end

function limiter:incoming(key, commit)
  local count, failure
  if commit then count, failure = self.dict:incr(key, 1, 0) else count = (self.dict:get(key) or 0) + 1 end
  self.committed = commit and count ~= nil and count <= self.max + self.burst
  if not count then return nil, failure end
  if count <= self.max + self.burst then return self.unit_delay * math.floor((count - 1) / self.max), count end
  if commit then self:uncommit(key) end
  return nil, "rejected"
end

function limiter:leaving(key, latency)
  if latency then self.unit_delay = (self.unit_delay + latency) / 2 end
  return self:uncommit(key)
end
return limiter
