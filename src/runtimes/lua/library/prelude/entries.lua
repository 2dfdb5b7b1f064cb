-- The functions that the gateway calls. Each gets a program: the table that a loader made.
local loaders, entries = {}, {}

local variables = {
  __index = function(var, name)
    if name == "_ctx" then return request_state().ctx end
    local getter = internal.variables[name]
    if getter then return getter(request_state().ctx) end
    if find(name, "^[pgr]") and host("variable_needs_body", name) then ngx.req.read_body() end
    return host("variable", name)
  end,
  __newindex = function(var, name, value)
    -- What cannot change for the gateway still changes for this VM, as in APISIX's cache of variables.
    if not host("set_variable", name, value) then rawset(var, name, value) end
  end,
}

local function variable_field(name) return function() return host("variable", name) end end
local ctx_fields = {
  matched_route = function() return host("route") end,
  consumer = function() return host("consumer") end,
  conf_type = function() return "route" end,
  conf_version = function() return host("conf_version") end,
  conf_id = variable_field("route_id"),
  curr_req_matched = function()
    local params = { __index = function(_, name) return host("variable", "uri_param_" .. name) end }
    return setmetatable({ _path = host("variable", "matched_uri"), _host = host("variable", "matched_host"),
      _method = host("method") }, params)
  end,
}
for _, name in ipairs({ "route_id", "route_name", "service_id", "service_name", "consumer_name", "consumer_group_id",
  "balancer_ip", "balancer_port", "upstream_scheme", "jwt_auth_payload", "external_user" }) do
  ctx_fields[name] = variable_field(name)
end

-- Most fields are read from the gateway when they are wanted, so `pairs` must fetch them.
local function pairs_with(names, target)
  local all = {}
  for name in pairs(names) do all[name] = attempt(function() return target[name] end) end
  for name, value in next, target do all[name] = value end
  return next, all
end

local LISTED_VARIABLES = {}
for name in string.gmatch("uri request_uri args host scheme request_method remote_addr remote_port server_port", "%S+") do
  LISTED_VARIABLES[name] = true
end
function variables.__pairs(var) return pairs_with(LISTED_VARIABLES, var) end

local ctx_meta = {
  __pairs = function(ctx) return pairs_with(ctx_fields, ctx) end,
  __index = function(_, name)
    local read = ctx_fields[name]
    if read then return read() end
  end,
  __newindex = function(ctx, name, value)
    if name == "upstream_id" and value ~= nil then host("set_upstream", value) end
    rawset(ctx, name, value)
  end,
}

local function request_ctx()
  local state = request_state()
  if not state then return nil end
  if not state.ctx then
    state.ctx = setmetatable({ var = setmetatable({}, variables) }, ctx_meta)
    state.ngx_ctx.api_ctx = state.ctx
  end
  return state.ctx
end

-- A tenant's variables must not reach other requests, so they are assigned to this one when its code has run.
local function publish_variables(ctx, getters)
  for name, getter in pairs(getters or internal.variables) do
    local ok, value = pcall(getter, ctx)
    if ok and value ~= nil then host("set_variable", name, value) end
  end
end

-- Built-in plugins and the proxy read these fields of `ctx` as variables.
local SHARED_FIELDS = { "upstream_scheme", "jwt_auth_payload", "external_user" }
local function publish_fields(ctx)
  for _, name in ipairs(SHARED_FIELDS) do
    if rawget(ctx, name) ~= nil then attempt(host, "set_variable", name, ctx[name]) end
  end
end

local function answer(status, body)
  if status or body then require("apisix.core.response").exit(status, body) end
end

local function new_environment() return setmetatable({}, { __index = _G }) end

function loaders.functions(name, chunks, conf)
  local functions = {}
  for at, source in ipairs(chunks) do
    functions[at] = assert(compile(source, "=" .. name, "t", new_environment()))()
    if type(functions[at]) ~= "function" then
      error("only accept Lua function, the input code type is " .. type(functions[at]), 0)
    end
  end
  local function run(_, ctx)
    for _, one in ipairs(functions) do
      local status, body = one(conf, ctx)
      if status or body then return status, body end
    end
  end
  return { first = functions[1], conf = conf, run = run }
end

function loaders.script(source)
  local phases = assert(compile(source, "=script", "t", new_environment()))()
  if type(phases) ~= "table" then error("a script must return a table of phases", 0) end
  -- As in APISIX, a phase gets only `ctx`, and what it returns is not a reply.
  local function phase_of(_, name)
    return function(_, ctx)
      if phases[name] then phases[name](ctx) end
    end
  end
  return { module = setmetatable({}, { __index = phase_of }) }
end

function loaders.template(source) return { chunk = assert(compile(source, "=template", "t")) } end

-- The operator's modules that the module hook has loaded. Plugins get these, with whatever it has changed in them.
local hooked = {}

local function operator_environment(environment)
  local own = {}
  for library, value in pairs(require("portico.system")) do rawset(environment, library, value) own[library] = value end
  rawset(environment, "package", { loaded = setmetatable(own, { __index = loaded }), path = "", cpath = "" })
  rawset(environment, "require", function(wanted)
    local known = rawget(own, wanted)
    if known == nil then known = rawget(hooked, wanted) end
    if known ~= nil then return known end
    local text = host("sibling", wanted)
    if text then return run_module(own, wanted, text, environment, wanted) end
    return require(wanted)
  end)
  return environment, own
end

function loaders.plugin(name, source)
  local module = run_module({}, name, source, operator_environment(new_environment()), (gsub(name, "%.lua$", "")))
  if type(module) ~= "table" then error(name .. " must return the table of a plugin", 0) end
  return { module = module }
end

function loaders.hook(name, source)
  hooked, loaded.apisix = {}, nil
  local environment, own = operator_environment(setmetatable({}, { __index = _G, __newindex = _G }))
  run_module(own, name, source, environment, name)
  hooked = own
  local apisix = require("apisix")
  local function init()
    apisix.http_init({})
    apisix.http_init_worker()
    apisix.stream_init({})
    apisix.stream_init_worker()
  end
  local function check_schema() return false, "the module hook is not for routes" end
  return { module = { name = "lua-module-hook", version = 0.1, priority = 0, schema = {}, init = init, check_schema = check_schema } }
end

function loaders.probe() return { libraries = require("portico.system") } end

function loaders.configuration(conf, owner_key, file_slot)
  local module = registry[file_slot].module
  -- It may fill in the configuration as well as check it.
  if module.check_schema then module.check_schema(conf) end
  setmetatable(conf, { __index = { _meta = { parent = { resource_key = owner_key } } } })
  return { module = module, conf = conf }
end

local OPEN_TABLES = { var = true, ctx = true, header = true, arg = true, shared = true }

-- Of the members of modules that a file reads, the names of those that are not there or only refuse.
function entries.missing(program, members)
  local function index(holder, key) return holder[key] end
  local function first_missing(path)
    local value = program.libraries[path[1]] or require(path[1])
    for at = 2, #path do
      if type(value) ~= "table" or path[1] == "ngx" and OPEN_TABLES[path[2]] then return end
      value = attempt(index, value, path[at])
      if value == nil or refusals[value] then return concat(path, ".", 1, at) end
    end
  end
  local names = {}
  for _, path in ipairs(members) do names[#names + 1] = first_missing(path) end
  return names
end

function entries.phase(program, name, may_answer)
  local ctx = request_ctx()
  local status, body = (program.run or program.module[name])(program.conf, ctx)
  publish_variables(ctx)
  if not may_answer then return end
  publish_fields(ctx)
  answer(status, body)
end

function entries.preread(program)
  local ctx = request_ctx()
  local status, body = program.module.preread(program.conf, ctx)
  -- A session knows no registered variables, so it is given their values, for the balancer and the log.
  publish_variables(ctx, internal.current_program().variables)
  if status or body then ngx.exit(tonumber(status) and status >= 200 and status or ngx.ERROR) end
end

function entries.stop(program)
  for flush in pairs(program.on_stop) do flush() end
end

function entries.filter(program) return program.first(request_ctx().var) and true or false end

function entries.pre_function(program)
  local ctx = request_ctx()
  local ok, failure = pcall(program.first, program.conf, ctx)
  if failure == "not enough memory" then error(failure, 0) end
  if not ok then ngx.log(ngx.ERR, "pre_function execution failed: ", failure) end
  publish_variables(ctx)
  publish_fields(ctx)
end

function entries.call(program, ...)
  request_ctx()
  return program.first(...)
end

function entries.render(program, ...) return require("portico.render")(program.chunk, request_ctx(), ...) end

function entries.timer(program, id)
  local timer = program.timers[id]
  program.timers[id] = nil
  if timer.interval then internal.schedule(timer.interval, timer) end
  timer.callback(false, unpack(timer.args, 1, timer.args.n))
end

function entries.variable(program, name) return (program.variables[name](request_ctx())) end

function entries.describe(program)
  local module, phases = program.module, setmetatable({}, list_mark)
  for _, name in ipairs({ "preread", "rewrite", "access", "before_proxy", "balancer", "header_filter", "body_filter",
    "delayed_body_filter", "log" }) do
    if type(module[name]) == "function" then phases[#phases + 1] = name end
  end
  if module.lua_body_filter then error("the phase lua_body_filter is not supported", 0) end
  local secrets = setmetatable({}, list_mark)
  local described = { phases = phases, secrets = secrets }
  for _, name in ipairs({ "name", "version", "priority", "type", "run_policy" }) do described[name] = module[name] end
  for _, name in ipairs({ "schema", "consumer_schema", "metadata_schema" }) do
    described[name] = module[name]
    for _, field in ipairs(module[name] and module[name].encrypt_fields or {}) do secrets[#secrets + 1] = field end
  end
  return described
end

function entries.check_schema(program, conf, schema_type)
  if not program.module.check_schema then return end
  local ok, failure = program.module.check_schema(conf, schema_type)
  if not ok then return tostring(failure or "check_schema refused it") end
end

function entries.lifecycle(program, name)
  if program.module[name] then program.module[name]() end
end

local function routes_of(program, kind)
  program[kind] = program[kind] or program.module[kind] and program.module[kind]() or {}
  return program[kind]
end

function entries.endpoints(program, kind)
  local listed = {}
  for at, route in ipairs(routes_of(program, kind)) do
    listed[at] = { methods = route.methods or { "GET", "POST", "PUT", "DELETE", "PATCH" }, uris = route.uris or route.uri }
  end
  return listed
end

function entries.serve(program, kind, at)
  local status, body = routes_of(program, kind)[at].handler(request_ctx())
  if type(body) == "table" and not ngx.header.content_type then ngx.header["Content-Type"] = "application/json" end
  answer(status, body)
end

function internal.current_program() return registry[host("program_slot")] end

-- For apisix.inspect.dbg, which only the operator's code can load.
internal.debug = debug

-- As in nginx, a call ends when its last light thread has.
local function after_threads(...)
  if schedulers[coroutine.running()] then wait(TO_SCHEDULER, "finish") end
  return ...
end

return function(entry, slot, ...)
  if internal.on_call then internal.on_call() end
  if entry == "collect" then
    collect()
    return collect("count") * 1024
  end
  if entry ~= "load" then return after_threads(entries[entry](registry[slot], ...)) end
  -- Only the gateway can make a null.
  if not rawget(ngx, "null") then ngx.null = host("decode_json", "null") end
  -- Code that runs as it loads may already set timers and variables.
  local program = { timers = {}, variables = {}, on_stop = {} }
  registry[slot] = program
  for name, value in pairs(loaders[...](select(2, ...))) do program[name] = value end
end
