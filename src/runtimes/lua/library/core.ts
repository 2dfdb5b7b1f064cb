// The parts of `apisix.core` that deal with data, by name.

const JSON_PART = `
local internal = ...
local json = { null = ngx.null, array_mt = internal.list_mark }

local function plain(value, seen)
  if type(value) == "function" or type(value) == "thread" then return tostring(value) end
  if type(value) ~= "table" then return value end
  if seen[value] then return tostring(value) end
  seen[value] = true
  local copy = getmetatable(value) == internal.list_mark and setmetatable({}, internal.list_mark) or {}
  for key, member in pairs(value) do copy[plain(key, seen)] = plain(member, seen) end
  seen[value] = nil
  return copy
end

function json.decode(text) return internal.attempt(internal.host, "decode_json", text) end
function json.encode(value, force)
  return internal.attempt(internal.host, "encode_json", force and plain(value, {}) or value)
end
json.stably_encode, json.canonical_encode = json.encode, json.encode
function json.delay_encode(value, force)
  return setmetatable({}, { __tostring = function() return json.encode(value, force) or "" end })
end
return json
`;

const TABLE = `
local tables = setmetatable({
  nkeys = require("table.nkeys"), clone = require("table.clone"), isempty = require("table.isempty"),
  isarray = require("table.isarray"),
}, { __index = table })

function tables.insert_tail(list, ...)
  for at = 1, select("#", ...) do list[#list + 1] = (select(at, ...)) end
  return #list
end
function tables.set(list, ...)
  for at = 1, select("#", ...) do list[at] = (select(at, ...)) end
end
function tables.try_read_attr(value, ...)
  for at = 1, select("#", ...) do
    if type(value) ~= "table" then return nil end
    value = value[select(at, ...)]
  end
  return value
end
function tables.array_find(list, wanted)
  for at, value in ipairs(list) do
    if value == wanted then return at end
  end
end
local function copy(value, copies)
  if type(value) ~= "table" then return value end
  if not copies[value] then
    local made = {}
    copies[value] = made
    for key, member in pairs(value) do made[key] = copy(member, copies) end
    setmetatable(made, getmetatable(value))
  end
  return copies[value]
end
function tables.deepcopy(value) return copy(value, {}) end
function tables.merge(target, added)
  for key, value in pairs(added) do
    local is_nested = type(value) == "table" and type(target[key]) == "table" and #target[key] == 0
    if is_nested then tables.merge(target[key], value)
    elseif value == ngx.null then target[key] = nil
    else target[key] = value end
  end
  return target
end
function tables.deep_eq(one, other)
  if type(one) ~= "table" or type(other) ~= "table" then return one == other end
  for key, value in pairs(one) do
    if not tables.deep_eq(value, other[key]) then return false end
  end
  return tables.nkeys(one) == tables.nkeys(other)
end
function tables.pick(source, wanted)
  local picked = {}
  for key in pairs(wanted) do picked[key] = source[key] end
  return picked
end
return tables
`;

const STRING = `
local strings = setmetatable({}, { __index = string })
function strings.find(text, wanted, from) return string.find(text, wanted, from or 1, true) end
function strings.has_prefix(text, prefix) return text:sub(1, #prefix) == prefix end
function strings.has_suffix(text, suffix) return suffix == "" or text:sub(-#suffix) == suffix end
function strings.rfind_char(text, wanted, from)
  for at = from or #text, 1, -1 do
    if text:byte(at) == wanted:byte() then return at end
  end
end
strings.decode_args, strings.encode_args = ngx.decode_args, ngx.encode_args
return strings
`;

const LOG = `
local log = {}
for name, level in pairs({ stderr = 0, emerg = 1, alert = 2, crit = 3, error = 4, warn = 5, notice = 6, info = 7, debug = 8 }) do
  log[name] = function(...) ngx.log(level, ...) end
end
return log
`;

const SCHEMA = `
local internal = ...
local function fill(target, filled)
  for key, value in pairs(filled) do
    if target[key] == nil then target[key] = value
    elseif type(value) == "table" and type(target[key]) == "table" then fill(target[key], value) end
  end
end
local function check(schema, value)
  local result, failure = internal.attempt(internal.host, "check_schema", schema, value)
  if not result or result.cause then return false, failure or result.cause end
  if type(value) == "table" then fill(value, result.value) end
  return true
end
local schemas = { TYPE_CONSUMER = 1, TYPE_METADATA = 2, check = check }
for name, definition in pairs(internal.host("schema_definitions")) do schemas[name] = definition end
return schemas
`;

const LRUCACHE = `
local caches = {}

function caches.new(options)
  options = options or {}
  local is_plugin = options.type == "plugin"
  local cache = require("resty.lrucache").new(options.count or (is_plugin and 8 or 1024))
  return function(key, version, create, ...)
    local entry = cache:get(key)
    if entry and entry.version == version then return entry.value end
    local value, failure = create(...)
    if value ~= nil then cache:set(key, { version = version, value = value }, options.ttl or (is_plugin and 300 or 3600)) end
    return value, failure
  end
end
caches.global = caches.new()

local function key_of(ctx, extra) return ctx.conf_type .. "#" .. tostring(ctx.conf_id) .. (extra and "#" .. extra or "") end
function caches.plugin_ctx(cache, ctx, extra, create, ...) return cache(key_of(ctx, extra), ctx.conf_version, create, ...) end
function caches.plugin_ctx_id(ctx, extra) return key_of(ctx, extra) .. "#" .. ctx.conf_version end
return caches
`;

const UTILS = String.raw`
local internal = ...
local utils = { sleep = ngx.sleep }

function utils.uuid() return internal.host("uuid") end
function utils.gethostname() return internal.host("hostname") end
function utils.uri_safe_encode(path) return ngx.escape_uri(path, 0) end
function utils.split_uri(uri) return require("ngx.re").split(uri, "/") end
function utils.validate_header_field(name) return not name:find("[^!-9;-~]") end
function utils.validate_header_value(value) return type(value) ~= "string" or not value:find("%c") end
function utils.parse_ipv4(text) return internal.host("ip_version", text) == 4 end
function utils.parse_ipv6(text) return internal.host("ip_version", text:match("^%[(.*)%]$") or text) == 6 end
function utils.parse_addr(address)
  local host, port = address:match("^(%[.*%]):(%d+)$")
  if not host then host, port = address:match("^([^:]*):(%d+)$") end
  return host or address, tonumber(port)
end
function utils.resolve_var(template, variables, escape)
  if not template then return nil, nil, 0 end
  local count = 0
  local text = ngx.re.gsub(template, [[(?<!\\)\$(?:\{\s*([\w.]+)\s*(?:\?\?\s*([^}]*?)\s*)?\}|([\w.]+))]], function(found)
    local value = variables[found[1] or found[3]] or found[2]
    if not value then return "" end
    count = count + 1
    return escape and escape(tostring(value)) or value
  end)
  return text, nil, count
end
return utils
`;

export const CORE_DATA: Record<string, string> = {
  json: JSON_PART,
  table: TABLE,
  string: STRING,
  log: LOG,
  schema: SCHEMA,
  lrucache: LRUCACHE,
  utils: UTILS,
};
