-- The parts of `ngx` that need no request: constants, log, time, escapes and digests.
local constants = "OK=0 ERROR=-1 AGAIN=-2 DONE=-4 DECLINED=-5 STDERR=0 EMERG=1 ALERT=2 CRIT=3 ERR=4 WARN=5 NOTICE=6 INFO=7 DEBUG=8"
local statuses = [[CONTINUE=100 SWITCHING_PROTOCOLS=101 OK=200 CREATED=201 ACCEPTED=202 NO_CONTENT=204
  PARTIAL_CONTENT=206 SPECIAL_RESPONSE=300 MOVED_PERMANENTLY=301 MOVED_TEMPORARILY=302 SEE_OTHER=303 NOT_MODIFIED=304
  TEMPORARY_REDIRECT=307 PERMANENT_REDIRECT=308 BAD_REQUEST=400 UNAUTHORIZED=401 PAYMENT_REQUIRED=402 FORBIDDEN=403
  NOT_FOUND=404 NOT_ALLOWED=405 NOT_ACCEPTABLE=406 REQUEST_TIMEOUT=408 CONFLICT=409 GONE=410 UPGRADE_REQUIRED=426
  TOO_MANY_REQUESTS=429 CLOSE=444 ILLEGAL=451 INTERNAL_SERVER_ERROR=500 NOT_IMPLEMENTED=501 METHOD_NOT_IMPLEMENTED=501
  BAD_GATEWAY=502 SERVICE_UNAVAILABLE=503 GATEWAY_TIMEOUT=504 VERSION_NOT_SUPPORTED=505 INSUFFICIENT_STORAGE=507]]
for name, value in string.gmatch(constants, "(%S+)=(%S+)") do ngx[name] = tonumber(value) end
for name, value in string.gmatch(statuses, "(%S+)=(%S+)") do ngx["HTTP_" .. name] = tonumber(value) end

internal.methods = {}
local flag = 2
for name in string.gmatch("GET HEAD POST PUT DELETE MKCOL COPY MOVE OPTIONS PROPFIND PROPPATCH LOCK UNLOCK PATCH TRACE", "%S+") do
  ngx["HTTP_" .. name], internal.methods[flag] = flag, name
  flag = flag * 2
end

ngx.config = setmetatable({ debug = false, nginx_version = 1027001, ngx_lua_version = 10028, prefix = unsupported("ngx.config.prefix") }, {
  __index = function(_, name) return name == "subsystem" and host("subsystem") or nil end,
})
-- The operator's VM gets these from portico/system.lua.
ngx.socket = { tcp = unsupported("ngx.socket.tcp"), udp = unsupported("ngx.socket.udp"),
  connect = unsupported("ngx.socket.connect"), stream = unsupported("ngx.socket.stream") }
ngx.thread = { spawn = unsupported("ngx.thread.spawn"), wait = unsupported("ngx.thread.wait"),
  kill = unsupported("ngx.thread.kill") }
ngx.on_abort = unsupported("ngx.on_abort")
ngx.run_worker_thread = unsupported("ngx.run_worker_thread")

function ngx.log(level, ...)
  local parts = pack(...)
  for at = 1, parts.n do parts[at] = parts[at] == ngx.null and "null" or tostring(parts[at]) end
  host("log", level, concat(parts))
end
function print(...) ngx.log(ngx.NOTICE, ...) end
function ngx.get_phase() return host("phase") end
function ngx.sleep(seconds) wait("sleep", seconds) end

function ngx.now() return host("now") end
function ngx.time() return floor(host("now")) end
-- There is no cached time to bring up to date.
function ngx.update_time() end
function ngx.today() return os.date("%F") end
function ngx.localtime() return os.date("%F %T") end
function ngx.utctime() return os.date("!%F %T") end
function ngx.http_time(time) return os.date("!%a, %d %b %Y %T GMT", time) end
function ngx.cookie_time(time) return os.date(time >= 2145916800 and "!%a, %d-%b-%Y %T GMT" or "!%a, %d-%b-%y %T GMT", time) end
function ngx.parse_http_time(text) return host("parse_http_time", text) end

local function text_of(value) return value == nil and "" or tostring(value) end
local function percent(one) return format("%%%02X", byte(one)) end
local function from_hex(digits) return char(tonumber(digits, 16)) end

function ngx.escape_uri(text, kind)
  return (gsub(text_of(text), kind == 0 and "[%c #%%?\128-\255]" or "[^%w%-._~!*'()]", percent))
end
function ngx.unescape_uri(text) return (gsub(gsub(text_of(text), "%+", " "), "%%(%x%x)", from_hex)) end

function ngx.encode_args(args)
  local names, parts = {}, {}
  for name in pairs(args) do
    if type(name) ~= "string" then error("attempt to use a non-string key in the table", 2) end
    names[#names + 1] = name
  end
  table.sort(names)
  for _, name in ipairs(names) do
    local given = args[name]
    for _, value in ipairs(type(given) == "table" and given or { given }) do
      if value then parts[#parts + 1] = ngx.escape_uri(name) .. (value == true and "" or "=" .. ngx.escape_uri(value)) end
    end
  end
  return concat(parts, "&")
end

function internal.add_value(values, name, value)
  local earlier = values[name]
  if earlier == nil then values[name] = value
  elseif type(earlier) == "table" then earlier[#earlier + 1] = value
  else values[name] = { earlier, value } end
end

function ngx.decode_args(text, most)
  local args, count = {}, 0
  most = most or 100
  for pair in string.gmatch(text, "[^&]+") do
    if most > 0 and count == most then return args, "truncated" end
    count = count + 1
    local name, equals, value = string.match(pair, "^([^=]*)(=?)(.*)")
    if name ~= "" then internal.add_value(args, ngx.unescape_uri(name), equals == "" or ngx.unescape_uri(value)) end
  end
  return args
end

function ngx.encode_base64(text, no_padding)
  local encoded = host("encode_base64", text_of(text))
  return no_padding and (gsub(encoded, "=", "")) or encoded
end
function ngx.decode_base64(text) return host("decode_base64", text) end
function ngx.md5_bin(text) return host("digest", "md5", text_of(text)) end
function ngx.md5(text) return host("hex", ngx.md5_bin(text)) end
function ngx.sha1_bin(text) return host("digest", "sha1", text_of(text)) end
function ngx.hmac_sha1(key, text) return host("hmac", "sha1", key, text) end

local remainders
function ngx.crc32_long(text)
  if not remainders then
    remainders = {}
    for index = 0, 255 do
      local value = index
      for _ = 1, 8 do value = value >> 1 ~ (value & 1) * 0xedb88320 end
      remainders[index] = value
    end
  end
  local sum = 0xffffffff
  text = tostring(text)
  for at = 1, #text do sum = sum >> 8 ~ remainders[(sum ~ byte(text, at)) & 255] end
  return (sum ~ 0xffffffff) + 0.0
end
ngx.crc32_short = ngx.crc32_long

local SQL_ESCAPES = { ["\0"] = "\\0", ["\b"] = "\\b", ["\n"] = "\\n", ["\r"] = "\\r", ["\t"] = "\\t", ["\26"] = "\\Z",
  ["\\"] = "\\\\", ["'"] = "\\'", ['"'] = '\\"' }
function ngx.quote_sql_str(text) return "'" .. gsub(text, ".", SQL_ESCAPES) .. "'" end
