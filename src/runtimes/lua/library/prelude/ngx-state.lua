-- `ngx.shared`, `ngx.timer` and `ngx.worker`.
local dictionary = {}
dictionary.__index = dictionary
for _, name in ipairs({ "lpush", "rpush", "lpop", "rpop", "llen", "capacity", "free_space" }) do
  dictionary[name] = unsupported("ngx.shared.DICT." .. name)
end

-- A method gets the key as the store knows it.
local function keyed(name, method)
  dictionary[name] = function(self, key, ...)
    if key == nil then return nil, "nil key" end
    if key == "" then return nil, "empty key" end
    return method(self.prefix .. tostring(key), ...)
  end
end
local function store(how, key, value, ttl, flags)
  if flags and flags ~= 0 then error("the flags of ngx.shared.DICT are not supported", 0) end
  if type(value) == "table" or type(value) == "function" then return nil, "bad value type" end
  if value == nil then host("shared_delete", key)
  elseif not host(how, key, value, ttl) then
    return false, how == "shared_add" and host("shared_ttl", key) and "exists" or "no memory", false
  end
  return true, nil, false
end

keyed("get", function(key) return host("shared_get", key) end)
keyed("get_stale", function(key) return host("shared_get", key), nil, false end)
keyed("set", function(...) return store("shared_set", ...) end)
keyed("add", function(...) return store("shared_add", ...) end)
keyed("delete", function(key) return store("shared_set", key) end)
dictionary.safe_set, dictionary.safe_add = dictionary.set, dictionary.add
keyed("replace", function(key, ...)
  if not host("shared_ttl", key) then return false, "not found", false end
  return store("shared_set", key, ...)
end)
keyed("incr", function(key, by, initial, ttl)
  if initial then host("shared_add", key, initial, ttl)
  elseif not host("shared_ttl", key) then return nil, "not found" end
  local sum = host("shared_increment", key, by)
  if not sum then return nil, "not a number" end
  return sum
end)
keyed("ttl", function(key)
  local ttl = host("shared_ttl", key)
  if not ttl then return nil, "not found" end
  return ttl == math.huge and 0 or ttl
end)
keyed("expire", function(key, ttl)
  local value = host("shared_get", key)
  if value == nil then return nil, "not found" end
  return host("shared_set", key, value, ttl)
end)

function dictionary:get_keys(most)
  local keys = {}
  for _, key in ipairs(host("shared_keys")) do
    if most ~= 0 and #keys == (most or 1024) then break end
    if sub(key, 1, #self.prefix) == self.prefix then keys[#keys + 1] = sub(key, #self.prefix + 1) end
  end
  return keys
end
function dictionary:flush_all()
  for _, key in ipairs(self:get_keys(0)) do self:delete(key) end
end
-- An expired entry is already gone.
function dictionary.flush_expired() return 0 end

ngx.shared = setmetatable({}, {
  __index = function(known, name)
    known[name] = setmetatable({ prefix = #name .. ":" .. name }, dictionary)
    return known[name]
  end,
})

local last_timer = 0
function internal.schedule(delay, timer)
  if type(timer.callback) ~= "function" then error("the callback of a timer must be a function", 3) end
  last_timer = last_timer + 1
  if not host("set_timer", last_timer, delay) then return nil, "too many pending timers" end
  registry[host("program_slot")].timers[last_timer] = timer
  return true
end

ngx.timer = {}
function ngx.timer.at(delay, callback, ...) return internal.schedule(delay, { callback = callback, args = pack(...) }) end
function ngx.timer.every(delay, callback, ...)
  if delay <= 0 then error("delay cannot be zero", 2) end
  return internal.schedule(delay, { callback = callback, args = pack(...), interval = delay })
end
function ngx.timer.pending_count() return host("timer_counts")[1] end
function ngx.timer.running_count() return host("timer_counts")[2] end

ngx.worker = {
  id = function() return host("worker").id end,
  pid = function() return host("worker").pid end,
  count = function() return host("worker").count end,
  -- Timers are dropped with their code, so none ever sees the end.
  exiting = function() return false end,
}
