-- Of `ffi`, the arrays of bytes. plugins/module-path.ts gives it only to files that use nothing else of it.
local ffi = {}
local BYTE_TYPES = { char = true, ["unsigned char"] = true, uint8_t = true, u_char = true }

local function checked(array, at)
  if at < 0 or at >= array.size then error("index " .. at .. " is outside the array", 3) end
  return at
end
local array = {
  __index = function(self, at) return self.bytes[checked(self, at)] or 0 end,
  __newindex = function(self, at, value) self.bytes[checked(self, at)] = math.floor(value) % 256 end,
}

function ffi.new(declaration, size)
  local element, length = declaration:match("^(.-)%s*%[([%d?]+)%]$")
  if not BYTE_TYPES[element or ""] then error("ffi.new makes only arrays of bytes, and not " .. declaration, 2) end
  return setmetatable({ size = tonumber(length) or size, bytes = {} }, array)
end
function ffi.sizeof(given) return given.size or error("ffi.sizeof takes only an array of bytes", 2) end

function ffi.string(given, length)
  local characters = {}
  for at = 0, (length or given.size) - 1 do
    if not length and given[at] == 0 then break end
    characters[at + 1] = string.char(given[at])
  end
  return table.concat(characters)
end

function ffi.fill(target, length, value)
  for at = 0, length - 1 do target[at] = value or 0 end
end
function ffi.copy(target, source, length)
  if type(source) ~= "string" then source = ffi.string(source, length) end
  for at = 0, (length or #source + 1) - 1 do target[at] = source:byte(at + 1) or 0 end
end
return ffi
