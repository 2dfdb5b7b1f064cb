-- The entries that loggers send.
local internal = ...
local core, expr = require("apisix.core"), require("resty.expr.v1")
local util = {}

local DEFAULT_BODY_BYTES = 512 * 1024

local compiled = setmetatable({}, { __mode = "k" })
local function holds(rules, ctx)
  if rules == nil then return true end
  compiled[rules] = compiled[rules] or assert(expr.new(rules))
  return compiled[rules]:eval(ctx.var)
end

local function wants_request_body(conf, ctx) return conf.include_req_body and holds(conf.include_req_body_expr, ctx) end
local function request_body(most) return ngx.req.get_body_data(most or DEFAULT_BODY_BYTES) end

local function fill_in(format, ctx, most)
  if type(format) == "table" then
    local entry = {}
    for name, member in pairs(format) do entry[name] = fill_in(member, ctx, most) end
    return entry
  end
  local variable = type(format) == "string" and format:match("^%$(.*)")
  if not variable then return format end
  if variable == "request_body" then return request_body(most) end
  return ctx.var[variable]
end

function util.get_custom_format_log(ctx, format, most)
  local entry = fill_in(format, ctx, most)
  entry.route_id, entry.service_id = ctx.route_id, ctx.service_id
  return entry
end

-- In all, at the backend, and in the gateway.
function util.latency_details_in_ms(ctx)
  local total, seconds = (ngx.now() - ngx.req.start_time()) * 1000, ctx.var.upstream_response_time
  return total, seconds and seconds * 1000, math.max(total - (seconds or 0) * 1000, 0)
end

function util.get_full_log(_, conf)
  local ctx = ngx.ctx.api_ctx
  local var = ctx.var
  local entry = {
    client_ip = var.remote_addr, upstream = var.upstream_addr, start_time = ngx.req.start_time() * 1000,
    route_id = ctx.route_id, service_id = ctx.route_id and (ctx.service_id or "") or var.host,
    consumer = ctx.consumer_name and { username = ctx.consumer_name },
    server = { hostname = var.hostname, version = core.version.VERSION },
    request = {
      method = var.request_method, uri = var.request_uri, size = var.request_length,
      url = ("%s://%s:%s%s"):format(var.scheme, var.host, var.server_port, var.request_uri),
      headers = ctx.data_mask_headers or ngx.req.get_headers(), querystring = ngx.req.get_uri_args(),
      body = wants_request_body(conf, ctx) and request_body(conf.max_req_body_bytes) or nil,
    },
    response = {
      status = ngx.status, headers = ngx.resp.get_headers(), size = var.bytes_sent,
      body = conf.include_resp_body and ctx.resp_body or nil,
    },
  }
  entry.latency, entry.upstream_latency, entry.apisix_latency = util.latency_details_in_ms(ctx)
  return entry
end

function util.inject_get_full_log(replacement) util.get_full_log = replacement end
function util.inject_get_custom_format_log(replacement) util.get_custom_format_log = replacement end

local function any_holds(alternatives, ctx)
  for _, rules in ipairs(alternatives) do
    if holds(rules, ctx) then return true end
  end
end

-- The entry, whether it has a format of the user's, and the fields of `log_format_extra`.
function util.get_log_entry(_, conf, ctx)
  if conf.match and not any_holds(conf.match, ctx) then return nil end
  local metadata = internal.host("plugin_metadata") or {}
  local format = conf.log_format or next(metadata.log_format or {}) and metadata.log_format
  if format then return util.get_custom_format_log(ctx, format, conf.max_req_body_bytes), true end
  if ngx.config.subsystem == "stream" then return ngx.log(ngx.ERR, "a logger on a stream route needs a log_format") end
  local entry, extra_format = util.get_full_log(ngx, conf), conf.log_format_extra or metadata.log_format_extra
  local extra = extra_format and fill_in(extra_format, ctx, conf.max_req_body_bytes)
  for name, value in pairs(extra or {}) do
    if entry[name] == nil then entry[name] = value end
  end
  return entry, false, extra
end

function util.get_req_original(_, conf)
  return ngx.req.raw_header() .. (conf.include_req_body and request_body(conf.max_req_body_bytes) or "")
end

function util.check_log_schema(conf)
  for _, field in ipairs({ "include_req_body_expr", "include_resp_body_expr" }) do
    local ok, failure = expr.new(conf[field] or {})
    if not ok then return nil, "failed to validate the '" .. field .. "' expression: " .. failure end
  end
  return true
end

function util.check_and_read_req_body(conf, ctx)
  if wants_request_body(conf, ctx) then ngx.req.read_body() end
end

function util.collect_body(conf, ctx)
  if not (conf.include_resp_body and holds(conf.include_resp_body_expr, ctx)) then return end
  local body = core.response.hold_body_chunk(ctx, true, conf.max_resp_body_bytes or DEFAULT_BODY_BYTES)
  if not body then return end
  local decode = require("apisix.utils.content-decode").dispatch_decoder(ngx.header.content_encoding)
  ctx.resp_body = decode and decode(body) or body
end

function util.get_rfc3339_zulu_timestamp(time)
  time = time or ngx.now()
  return os.date("!%FT%T", time) .. (".%03dZ"):format(math.floor(time % 1 * 1000))
end
return util
