-- Probes on lines of Lua, for the hooks file of the plugin `inspect`.
local internal = ...
local debug = internal.debug

local MOST_HOOKS, MOST_HITS = 32, 1000
-- The probed function, as on_line's callees see it.
local PROBED = 3

local hooks = {}

-- A chunk is named after its file or its module, and a hook may give either, or a path that ends in one.
local function stem(name) return (name:gsub("^[=@]", ""):gsub("%.lua$", ""):gsub("%.", "/")) end

local function same_file(source, file)
  local a, b = "/" .. stem(source), "/" .. stem(file)
  return a:sub(-#b) == b or b:sub(-#a) == a
end

local function variables(read, of)
  local found = {}
  for at = 1, math.huge do
    local name, value = read(of, at)
    if name == nil then return found end
    if name:sub(1, 1) ~= "(" and name ~= "_ENV" then found[name] = value end
  end
end

local function keep(wanted)
  local kept = {}
  for _, hook in ipairs(hooks) do
    if wanted(hook) then kept[#kept + 1] = hook end
  end
  hooks = kept
  if #hooks == 0 then internal.on_call = nil end
end

local function on_line(_, line)
  if #hooks == 0 then return debug.sethook() end
  for _, hook in ipairs(hooks) do
    local finfo = hook.line == line and debug.getinfo(2, "nSlf")
    if finfo and same_file(finfo.source, hook.file) then
      local info = { finfo = finfo, vals = variables(debug.getlocal, PROBED), uv = variables(debug.getupvalue, finfo.func) }
      local ok, result = pcall(hook.filter_func, info)
      if not ok then ngx.log(ngx.ERR, "inspect: the hook ", hook.key, " failed: ", tostring(result)) end
      hook.hits = hook.hits + 1
      if not ok or result ~= false or hook.hits >= MOST_HITS then
        keep(function(other) return other ~= hook end)
        ngx.log(ngx.WARN, "inspect: remove hook: ", hook.key)
      end
    end
  end
end

local dbg = {}

-- The third argument tells LuaJIT what to stop compiling, so it means nothing here.
function dbg.set_hook(file, line, _, filter_func)
  if type(file) ~= "string" or type(line) ~= "number" or type(filter_func) ~= "function" then
    error("set_hook takes a file, a line, a function or nil, and a function", 2)
  end
  if #hooks >= MOST_HOOKS then error("there may be " .. MOST_HOOKS .. " hooks", 2) end
  hooks[#hooks + 1] = { key = file .. "#" .. line, file = file, line = line, filter_func = filter_func, hits = 0 }
  -- Each call from the gateway runs in a coroutine of its own, and a hook belongs to one coroutine.
  internal.on_call = function() debug.sethook(on_line, "l") end
end

function dbg.unset_hook(file, line) keep(function(hook) return hook.file ~= file or hook.line ~= line end) end

function dbg.unset_all() keep(function() return false end) end

function dbg.hooks() return hooks end

function dbg.getname(finfo)
  local place = finfo.short_src .. ":" .. finfo.currentline
  return finfo.name and place .. " (" .. finfo.name .. ")" or place
end

return dbg
