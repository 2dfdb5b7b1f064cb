local cache = {}
cache.__index = cache

local function unlink(entry) entry.newer.older, entry.older.newer = entry.older, entry.newer end
local function make_newest(ring, entry)
  entry.older, entry.newer = ring.older, ring
  ring.older.newer, ring.older = entry, entry
end

function cache.new(size)
  if size < 1 then return nil, "size too small" end
  local made = setmetatable({ size = size }, cache)
  made:flush_all()
  return made
end
function cache:flush_all()
  self.entries, self.used, self.ring = {}, 0, {}
  self.ring.older, self.ring.newer = self.ring, self.ring
end
function cache:get(key)
  local entry = self.entries[key]
  if not entry then return nil end
  unlink(entry)
  make_newest(self.ring, entry)
  if entry.expires and entry.expires < ngx.now() then return nil, entry.value, entry.flags end
  return entry.value, nil, entry.flags
end
function cache:delete(key)
  local entry = self.entries[key]
  if not entry then return false end
  unlink(entry)
  self.entries[key], self.used = nil, self.used - 1
  return true
end
function cache:set(key, value, ttl, flags)
  self:delete(key)
  if self.used >= self.size then self:delete(self.ring.newer.key) end
  local entry = { key = key, value = value, expires = ttl and ngx.now() + ttl, flags = flags or 0 }
  self.entries[key], self.used = entry, self.used + 1
  make_newest(self.ring, entry)
end
function cache:count() return self.used end
function cache:capacity() return self.size end
function cache:get_keys(most)
  local keys, entry = {}, self.ring.older
  while entry ~= self.ring and (not most or most == 0 or #keys < most) do
    keys[#keys + 1], entry = entry.key, entry.older
  end
  return keys
end
return cache
