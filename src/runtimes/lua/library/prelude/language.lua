-- Makes Lua 5.4 look like the Lua 5.1 of LuaJIT.
local function whole(number)
  if type(number) ~= "number" then return number end
  return number >= 0 and floor(number) or -floor(-number)
end

_VERSION = "Lua 5.1"
_G.unpack = unpack
table.getn = function(list) return #list end
table.new = function() return {} end
function table.clear(target)
  for key in next, target do rawset(target, key, nil) end
end
function table.maxn(target)
  local most = 0
  for key in pairs(target) do
    if type(key) == "number" and key > most then most = key end
  end
  return most
end

math.pow = function(base, exponent) return base ^ exponent end
math.log10 = function(number) return math.log(number, 10) end
math.ldexp = function(number, exponent) return number * 2.0 ^ exponent end
math.atan2, math.mod = math.atan, math.fmod

-- Where 5.4 demands an integer, 5.1 drops the fraction.
local random, seed, rep = math.random, math.randomseed, string.rep
function math.random(low, high)
  if high then return random(whole(low), whole(high)) end
  if low then return random(whole(low)) end
  return random()
end
function math.randomseed(number) seed(whole(number)) end
function string.sub(text, first, last) return sub(text, whole(first), whole(last)) end
function string.rep(text, count, separator) return rep(text, whole(count), separator) end
function string.format(pattern, ...)
  local ok, text = pcall(format, pattern, ...)
  if ok then return text end
  local values, at = pack(...), 0
  for conversion in string.gmatch(pattern, "%%[-+ #%d.]*(.)") do
    if conversion ~= "%" then at = at + 1 end
    if find(conversion, "[cdiouxX]") then values[at] = whole(tonumber(values[at]) or values[at]) end
  end
  return format(pattern, unpack(values, 1, values.n))
end

-- 5.1 never finalizes a table, and 5.4 would do it during some other request, with its hooks off.
function _G.setmetatable(target, meta)
  local finalizer = type(meta) == "table" and rawget(meta, "__gc") or nil
  if finalizer == nil then return setmetatable(target, meta) end
  rawset(meta, "__gc", nil)
  setmetatable(target, meta)
  rawset(meta, "__gc", finalizer)
  return target
end

-- The handler runs after the stack has unwound, where the time limit can reach it.
local function handled(handler, ok, ...)
  if ok then return true, ... end
  return false, (select(2, pcall(handler, (...))))
end
function xpcall(body, handler, ...) return handled(handler, pcall(body, ...)) end

function collectgarbage(option)
  if option == "count" then return collect("count") end
  if option == nil or option == "collect" or option == "step" then return collect(option) end
  error("collectgarbage('" .. tostring(option) .. "') is not supported", 2)
end

function load(source, name, _, environment) return compile(source, name, "t", environment or _G) end
function loadstring(source, name) return compile(source, name, "t", _G) end

local function environment_of(target)
  if type(target) ~= "function" then
    local frame = debug.getinfo((target or 1) + 2, "f")
    target = frame and frame.func or error("invalid level", 3)
  end
  for index = 1, 255 do
    local name, value = debug.getupvalue(target, index)
    if name == "_ENV" then return target, index, value end
    if name == nil then return target end
  end
end
function getfenv(target)
  if target == 0 then return _G end
  local _, _, environment = environment_of(target)
  return environment or _G
end
function setfenv(target, environment)
  local found, index = environment_of(target)
  if index then debug.upvaluejoin(found, index, function() return environment end, 1) end
  return found
end

bit = {}
loaded.bit = bit
local function unsigned(number) return floor((tonumber(number) or error("number expected", 3)) % 4294967296 + 0.5) & 0xffffffff end
local function signed(number) return (((number & 0xffffffff) ~ 0x80000000) - 0x80000000) + 0.0 end
local function folding(combine)
  return function(first, ...)
    local result = unsigned(first)
    for at = 1, select("#", ...) do result = combine(result, unsigned((select(at, ...)))) end
    return signed(result)
  end
end
local function shifting(shift)
  return function(number, by) return signed(shift(unsigned(number), unsigned(by) & 31)) end
end
bit.band = folding(function(a, b) return a & b end)
bit.bor = folding(function(a, b) return a | b end)
bit.bxor = folding(function(a, b) return a ~ b end)
bit.lshift = shifting(function(a, by) return a << by end)
bit.rshift = shifting(function(a, by) return a >> by end)
bit.arshift = shifting(function(a, by) return floor(signed(a)) // (1 << by) end)
bit.rol = shifting(function(a, by) return a << by | a >> (32 - by) end)
bit.ror = shifting(function(a, by) return a >> by | a << (32 - by) end)
function bit.tobit(number) return signed(unsigned(number)) end
function bit.bnot(number) return signed(~unsigned(number)) end
function bit.bswap(number) return signed((string.unpack(">I4", string.pack("<I4", unsigned(number))))) end
function bit.tohex(number, digits)
  digits = digits or 8
  return sub(format(digits < 0 and "%08X" or "%08x", unsigned(number)), -math.abs(digits))
end
