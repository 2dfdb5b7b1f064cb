-- Opens the safe libraries, and defines waiting, per-request state and `require`.
local host, open_base, open_coroutine, open_debug, open_math, open_string, open_table, open_utf8 = ...
open_base()
coroutine, math, string, table = open_coroutine(), open_math(), open_string(), open_table()
dofile, loadfile, warn, string.dump = nil, nil, nil, nil

local debug = open_debug()
local registry = debug.getregistry()
local type, pairs, ipairs, select, error, pcall, tostring, tonumber, rawget, rawset =
  type, pairs, ipairs, select, error, pcall, tostring, tonumber, rawget, rawset
local setmetatable, getmetatable, compile, collect = setmetatable, getmetatable, load, collectgarbage
local concat, unpack, pack, floor = table.concat, table.unpack, table.pack, math.floor
local sub, byte, char, format, find, gsub = string.sub, string.byte, string.char, string.format, string.find, string.gsub

local list_mark = {}
registry[-1] = list_mark
ngx = {}
local ngx = ngx

-- A wait yields to the gateway, through any coroutines that the code has made.
-- While a call has light threads, their scheduler stands between it and the gateway.
local wait
local schedulers = setmetatable({}, { __mode = "k" })
local WAITING, TO_SCHEDULER = {}, {}
local native = { resume = coroutine.resume, yield = coroutine.yield }
do
  local create, resume, yield, running = coroutine.create, coroutine.resume, coroutine.yield, coroutine.running
  local is_own = setmetatable({}, { __mode = "k" })

  local function suspend(...)
    if is_own[running()] then return yield(WAITING, ...) end
    local root = running()
    if ... == TO_SCHEDULER then schedulers[root] = schedulers[root] or require("portico.threads").new_scheduler() end
    if schedulers[root] then return schedulers[root]:wait(...) end
    return yield(...)
  end
  local function relay(thread, ok, ...)
    if ok and ... == WAITING then return relay(thread, resume(thread, suspend(select(2, ...)))) end
    return ok, ...
  end
  local function unwrap(ok, ...)
    if ok then return ... end
    error(..., 0)
  end

  function wait(...) return unwrap(suspend(...)) end
  function coroutine.create(body)
    local thread = create(body)
    is_own[thread] = true
    return thread
  end
  function coroutine.resume(thread, ...)
    if not is_own[thread] then return false, "cannot resume a coroutine of the gateway" end
    return relay(thread, resume(thread, ...))
  end
  function coroutine.wrap(body)
    local thread = coroutine.create(body)
    return function(...) return unwrap(relay(thread, resume(thread, ...))) end
  end
  function coroutine.yield(...)
    if not is_own[running()] then error("attempt to yield from outside a coroutine", 2) end
    return yield(...)
  end
  coroutine.close = nil
end

-- Turns an error into the nil and message that most of these APIs return.
local function attempt(...)
  local ok, result = pcall(...)
  if ok then return result end
  return nil, result
end

-- A result alone, or else nil and why. A trailing nil would show in `ngx.say(f())`.
local function outcome(result, failure)
  if result then return result end
  return result, failure
end

-- The functions that only refuse, so that `portico check` can tell them from those that work.
local refusals = setmetatable({}, { __mode = "k" })
local function unsupported(name)
  local function refuse() error(name .. " is not supported", 2) end
  refusals[refuse] = true
  return refuse
end

-- Makes any member that a library does not have refuse by its name.
local function or_unsupported(library, members)
  return setmetatable(members, { __index = function(_, name) return unsupported(library .. "." .. name) end })
end

local function request_state()
  local slot = host("request_slot")
  if not slot then return nil end
  local state = registry[slot]
  if not state then
    state = { ngx_ctx = {} }
    registry[slot] = state
  end
  return state
end

local internal = {
  host = host, wait = wait, attempt = attempt, unsupported = unsupported, list_mark = list_mark,
  outcome = outcome, or_unsupported = or_unsupported, native = native, WAITING = WAITING, TO_SCHEDULER = TO_SCHEDULER,
  request_state = request_state, traceback = debug.traceback, variables = {}, utf8 = open_utf8(),
}

local loaded = { _G = _G, string = string, table = table, math = math, coroutine = coroutine, ngx = ngx }

local function run_module(cache, name, source, environment, argument)
  local chunk, failure = compile(source, "=" .. name, "t", environment)
  if not chunk then error(failure, 0) end
  local module = chunk(argument)
  if module == nil then module = cache[name] or true end
  cache[name] = module
  return module
end

function require(name)
  if loaded[name] ~= nil then return loaded[name] end
  local source = host("module", name)
  if not source then
    local needs_luajit = name == "ffi" or find(name, "^jit")
    error("module '" .. name .. "' is not supported" .. (needs_luajit and ": it needs LuaJIT, and this is Lua 5.4" or ""), 2)
  end
  return run_module(loaded, name, source, _G, internal)
end
package = { loaded = loaded, path = "", cpath = "" }
