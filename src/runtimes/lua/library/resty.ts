// The modules of OpenResty, by name.

// APISIX turns the escaping of slashes off, for all code.
const cjson = (isSafe: boolean): string => `
local internal = ...
local function new()
  local json = { new = new, null = ngx.null, array_mt = internal.list_mark, empty_array_mt = internal.list_mark }
  local escapes_slash, empty_is_object = false, true
  json.empty_array = setmetatable({}, internal.list_mark)
  local function encode(value)
    return internal.host("encode_json", value, escapes_slash, not empty_is_object)
  end
  local function decode(text) return internal.host("decode_json", text) end
  local function exposed(convert)
    return ${isSafe ? 'function(value) return internal.attempt(convert, value) end' : 'convert'}
  end
  json.encode, json.decode = exposed(encode), exposed(decode)
  function json.encode_escape_forward_slash(flag) escapes_slash = flag end
  function json.encode_empty_table_as_object(flag) empty_is_object = flag end
  function json.decode_array_with_array_mt(flag)
    if not flag then error("cjson.decode_array_with_array_mt(false) is not supported", 2) end
  end
  return json
end
return new()
`;

const digest = (name: string): string => `
local internal = ...
local digest = {}
digest.__index = digest
function digest.new() return setmetatable({ parts = {} }, digest) end
function digest:update(text) self.parts[#self.parts + 1] = text return true end
function digest:final() return internal.host("digest", "${name}", table.concat(self.parts)) end
function digest:reset() self.parts = {} return true end
return digest
`;

const LRUCACHE = `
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
`;

const SPLIT = `
local internal = ...
local function split(subject, pattern, options, position, most, into)
  local start = position and position.pos and position.pos - 1 or 0
  local matches, failure = internal.attempt(internal.host, "search", subject, pattern, options, start, true)
  if not matches then return nil, failure end
  local parts, count, fields, copied = into or {}, 0, 1, start
  local function add(part)
    count = count + 1
    parts[count] = part
  end
  most = most or 0
  for _, match in ipairs(matches) do
    if fields == most then break end
    if match.last > match.first or (match.first > copied and match.first < #subject) then
      add(subject:sub(copied + 1, match.first))
      if match.captures[2] then add(match.captures[2]) end
      copied, fields = match.last, fields + 1
    end
  end
  add(subject:sub(copied + 1))
  while most <= 0 and count > 1 and parts[count] == "" do parts[count], count = nil, count - 1 end
  parts[count + 1] = nil
  return parts
end
return { split = split, opt = internal.unsupported("ngx.re.opt") }
`;

const BASE64 = `
return {
  encode_base64url = function(text) return (ngx.encode_base64(text, true):gsub("[+/]", { ["+"] = "-", ["/"] = "_" })) end,
  decode_base64url = function(text)
    local decoded = ngx.decode_base64((text:gsub("[-_]", { ["-"] = "+", ["_"] = "/" })))
    if not decoded then return nil, "invalid input" end
    return decoded
  end,
}
`;

const TABLE_MODULES = {
  'table.new': 'return table.new',
  'table.clear': 'return table.clear',
  'table.isempty': 'return function(given) return next(given) == nil end',
  'table.nkeys':
    'return function(given) local count = 0 for _ in next, given do count = count + 1 end return count end',
  'table.isarray': 'return function(given) return require("table.nkeys")(given) == #given end',
  'table.clone': `return function(given)
    local copy = {}
    for key, value in next, given do copy[key] = value end
    return copy
  end`,
};

const withHost = (members: string): string => `local host = (...).host return { ${members} }`;

export const RESTY_MODULES: Record<string, string> = {
  ...TABLE_MODULES,
  ...Object.fromEntries(['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512'].map((n) => [`resty.${n}`, digest(n)])),
  bit: 'return bit',
  cjson: cjson(false),
  'cjson.safe': cjson(true),
  'ngx.re': SPLIT,
  'ngx.base64': BASE64,
  'ngx.req': withHost('add_header = function(name, value) host("set_request_header", name, value, true) end'),
  'ngx.resp': withHost('add_header = function(name, value) host("set_response_header", name, value, true) end'),
  'resty.lrucache': LRUCACHE,
  'resty.lrucache.pureffi': 'return require("resty.lrucache")',
  'resty.string': withHost('to_hex = function(text) return host("hex", text) end, atoi = tonumber'),
  'resty.random': withHost('bytes = function(count) return host("random_bytes", count) end'),
  'resty.jit-uuid': withHost('generate_v4 = function() return host("uuid") end'),
  tinyyaml: withHost('parse = function(text) return host("decode_yaml", text) end'),
};
