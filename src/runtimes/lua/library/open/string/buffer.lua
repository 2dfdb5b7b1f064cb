local buffer = {}
buffer.__index = buffer

function buffer:reset()
  self.parts = {}
  return self
end
function buffer:put(...)
  for at = 1, select("#", ...) do self.parts[#self.parts + 1] = tostring((select(at, ...))) end
  return self
end
function buffer:putf(...) return self:put(string.format(...)) end
function buffer:set(text) return self:reset():put(text) end
function buffer:tostring() return table.concat(self.parts) end
function buffer:get(count)
  local all = self:tostring()
  self:set(count and all:sub(count + 1) or "")
  return all:sub(1, count or -1)
end
function buffer:skip(count) return self:set(self:tostring():sub(count + 1)) end
function buffer:__len() return #self:tostring() end
buffer.__tostring, buffer.free = buffer.tostring, buffer.reset

return { new = function() return setmetatable({ parts = {} }, buffer) end }
