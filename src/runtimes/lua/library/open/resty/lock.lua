-- A lock in `ngx.shared`, which all threads see. It ends by itself after `exptime` seconds.
local host = (...).host
local lock = {}
lock.__index = lock

function lock.new(_, dictionary, options)
  options = options or {}
  local exptime = options.exptime or 30
  return setmetatable({
    dictionary = ngx.shared[dictionary], exptime = exptime, timeout = math.min(options.timeout or 5, exptime),
    step = options.step or 0.001, ratio = options.ratio or 2, max_step = options.max_step or 0.5,
  }, lock)
end

-- Returns the seconds that it waited.
function lock:lock(key)
  if key == nil then return nil, "nil key" end
  if self.key then return nil, "locked" end
  local token, waited, step = host("uuid"), 0, self.step
  while true do
    local ok, failure = self.dictionary:add(key, token, self.exptime)
    if ok then
      self.key, self.token = key, token
      return waited
    end
    if failure ~= "exists" then return nil, failure end
    if waited >= self.timeout then return nil, "timeout" end
    step = math.max(math.min(step, self.max_step, self.timeout - waited), 0.001)
    ngx.sleep(step)
    waited, step = waited + step, step * self.ratio
  end
end

-- A lock that has expired may be someone else's by now.
local function is_held(self) return self.dictionary:get(self.key) == self.token end

function lock:unlock()
  if not self.key then return nil, "unlocked" end
  if is_held(self) then self.dictionary:delete(self.key) end
  self.key = nil
  return 1
end

function lock:expire(seconds)
  if not self.key then return nil, "unlocked" end
  if not is_held(self) then return nil, "not found" end
  return self.dictionary:expire(self.key, seconds or self.exptime)
end
return lock
