-- The parts of `ngx` that deal with the request and its reply.
local function flatten(parts, value)
  if type(value) == "table" then
    for key in pairs(value) do
      if type(key) ~= "number" then error("bad argument (non-array table found)", 0) end
    end
    for at = 1, #value do flatten(parts, value[at]) end
  else
    parts[#parts + 1] = value == ngx.null and "null" or tostring(value)
  end
end
local function joined(...)
  local parts, values = {}, pack(...)
  for at = 1, values.n do flatten(parts, values[at]) end
  return concat(parts)
end

local function dashed(name) return (gsub(name, "_", "-")) end
local any_spelling = {
  __index = function(headers, name)
    if type(name) == "string" then return rawget(headers, dashed(string.lower(name))) end
  end,
}
local function query_of(args) return type(args) == "table" and ngx.encode_args(args) or args end
local function with_args(uri, args)
  local query = query_of(args) or ""
  if query == "" then return uri end
  return uri .. (find(uri, "?", 1, true) and "&" or "?") .. query
end
local function method_of(method) return internal.methods[method] or method end

function ngx.print(...)
  if not host("write", joined(...)) then return nil, "seen eof" end
  return 1
end
function ngx.say(...) return ngx.print(joined(...), "\n") end
function ngx.send_headers() return ngx.print() end
local function flush(is_last)
  if not wait("flush", is_last) then return nil, "seen eof" end
  return 1
end
function ngx.flush() return flush(false) end
function ngx.eof() return flush(true) end

function ngx.exit(status)
  host("exit", status)
  wait("stop")
end
function ngx.redirect(uri, status)
  status = status or 302
  if status ~= 301 and status ~= 302 and status ~= 303 and status ~= 307 and status ~= 308 then
    error("only ngx.HTTP_MOVED_TEMPORARILY, ngx.HTTP_MOVED_PERMANENTLY, ngx.HTTP_PERMANENT_REDIRECT, "
      .. "ngx.HTTP_SEE_OTHER, and ngx.HTTP_TEMPORARY_REDIRECT are allowed", 2)
  end
  if host("headers_sent") then error("attempt to call ngx.redirect after sending out the headers", 2) end
  host("set_response_header", "Location", uri)
  ngx.exit(status)
end
function ngx.exec(uri, args)
  wait("exec", with_args(uri, args))
  wait("stop")
end

ngx.location = {}
function ngx.location.capture(uri, options)
  options = options or {}
  for _, name in ipairs({ "ctx", "vars", "copy_all_vars", "share_all_vars" }) do
    if options[name] then error("the option " .. name .. " of ngx.location.capture is not supported", 2) end
  end
  local method = method_of(options.method or "GET")
  local forwards_body = options.always_forward_body or method == "POST" or method == "PUT"
  return wait("capture", with_args(uri, options.args), method, options.body or forwards_body and host("body") or nil)
end
function ngx.location.capture_multi(requests)
  local replies = {}
  for at, request in ipairs(requests) do replies[at] = ngx.location.capture(request[1], request[2]) end
  return unpack(replies)
end

local req = { socket = unsupported("ngx.req.socket") }
ngx.req = req
function req.get_method() return host("method") end
function req.set_method(method) host("set_method", method_of(method)) end
function req.http_version() return host("http_version") end
function req.start_time() return host("start_time") end
function req.is_internal() return host("is_subrequest") end
function req.get_uri_args(most) return ngx.decode_args(host("query"), most) end
function req.set_uri_args(args) host("set_variable", "args", query_of(args)) end
function req.set_uri(uri, jump)
  if jump then error("the jump of ngx.req.set_uri is not supported: use ngx.exec", 2) end
  host("set_path", uri)
end
function req.get_headers(_, raw)
  local headers = host("request_headers", raw and true)
  return raw and headers or setmetatable(headers, any_spelling)
end
function req.set_header(name, value) host("set_request_header", name, value) end
function req.clear_header(name) host("set_request_header", name) end
function req.raw_header(no_request_line)
  local lines = { not no_request_line and host("variable", "request") or nil }
  for name, values in pairs(host("request_headers", true)) do
    for _, value in ipairs(type(values) == "table" and values or { values }) do lines[#lines + 1] = name .. ": " .. value end
  end
  return concat(lines, "\r\n") .. "\r\n\r\n"
end
function req.read_body()
  if host("must_read_body") then wait("read_body") end
end
function req.get_body_data(most)
  local body = host("body")
  return body and most and sub(body, 1, most) or body
end
-- A body is never kept in a file.
function req.get_body_file() return nil end
req.set_body_file = unsupported("ngx.req.set_body_file")
function req.get_post_args(most) return ngx.decode_args(host("body") or "", most) end
function req.set_body_data(body) host("set_body", body) end
function req.discard_body() host("set_body", "") end
function req.init_body() request_state().new_body = {} end
function req.append_body(chunk) table.insert(request_state().new_body, chunk) end
function req.finish_body() host("set_body", concat(request_state().new_body)) end

ngx.resp = {}
function ngx.resp.get_headers() return setmetatable(host("response_headers"), any_spelling) end

ngx.header = setmetatable({}, {
  __index = function(_, name) return host("response_header", dashed(name)) end,
  __newindex = function(_, name, value) host("set_response_header", dashed(name), value ~= "" and value or nil) end,
})

-- Unlike APISIX's ctx.var, nginx neither decodes an argument nor minds the case of its name.
local function raw_argument(wanted)
  for pair in string.gmatch(host("query"), "[^&]+") do
    local name, value = string.match(pair, "^([^=]*)=(.*)")
    if name and string.lower(name) == wanted then return value end
  end
end

ngx.var = setmetatable({}, {
  __index = function(_, name)
    if type(name) ~= "string" then return nil end
    if (name == "uri" or name == "document_uri") and host("subsystem") == "http" then return host("current_path") end
    if sub(name, 1, 4) == "arg_" then return raw_argument(string.lower(sub(name, 5))) end
    local value = host("variable", name)
    if value == nil and find(name, "%u") then value = host("variable", string.lower(name)) end
    return type(value) == "number" and tostring(value) or value
  end,
  __newindex = function(_, name, value)
    if not host("set_variable", name, value ~= nil and tostring(value) or nil) then
      error('variable "' .. name .. '" not changeable', 2)
    end
  end,
})

ngx.arg = setmetatable({}, {
  __index = function(_, at)
    if at == 1 then return host("chunk") end
    if at == 2 then return host("is_last_chunk") end
  end,
  __newindex = function(_, at, value)
    if at == 1 then host("set_chunk", value == nil and "" or joined(value)) end
    if at == 2 then host("set_last_chunk", value and true) end
  end,
})

-- Code with no request, such as a timer, has a ctx for each coroutine.
local detached = setmetatable({}, { __mode = "k" })
local function ctx_holder()
  local state = request_state()
  if state then return state end
  local thread = coroutine.running()
  detached[thread] = detached[thread] or { ngx_ctx = {} }
  return detached[thread]
end

local asked = { status = "status", headers_sent = "headers_sent", is_subrequest = "is_subrequest" }
setmetatable(ngx, {
  __index = function(_, name)
    if name == "ctx" then return ctx_holder().ngx_ctx end
    if asked[name] then return host(asked[name]) end
  end,
  __newindex = function(_, name, value)
    if name == "status" then host("set_status", value)
    elseif name == "ctx" then ctx_holder().ngx_ctx = value
    else rawset(ngx, name, value) end
  end,
})
