-- A leaky bucket. Each key holds the time at which its bucket will be empty.
local limiter = {}
limiter.__index = limiter

function limiter.new(dictionary, rate, burst)
  return setmetatable({ dict = ngx.shared[dictionary], rate = rate, burst = burst }, limiter)
end
function limiter:set_rate(rate) self.rate = rate end
function limiter:set_burst(burst) self.burst = burst end

-- The seconds to wait, and the number of requests that are ahead.
function limiter:incoming(key, commit)
  local now = ngx.now()
  local delay = math.max((self.dict:get(key) or now) - now, 0)
  -- Times are rounded, and must not turn a full burst into one too many.
  if delay * self.rate > self.burst + 0.001 then return nil, "rejected" end
  local span = delay + 1 / self.rate
  if commit then self.dict:set(key, now + span, span + 1) end
  return delay, delay * self.rate
end

function limiter:uncommit(key) return self.dict:incr(key, -1 / self.rate) ~= nil end
return limiter
