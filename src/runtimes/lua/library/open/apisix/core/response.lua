local internal = ...
local host = internal.host
local response = {}

function response.exit(status, ...)
  local parts = table.pack(status, ...)
  if type(status) == "number" then parts[1] = nil else status = nil end
  local phase = host("phase")
  if status and status >= 200 and (phase == "access" or phase == "content") then ngx.status = status end
  for at = 1, parts.n do
    local part = parts[at]
    if type(part) == "table" then ngx.print(assert(require("apisix.core.json").encode(part)), "\n")
    elseif part then ngx.print(part) end
  end
  if status then return ngx.exit(status) end
end
function response.say(...) response.exit(nil, ...) end

local function writer(add)
  return function(...)
    if host("headers_sent") then error("headers have already been sent", 2) end
    local given = table.pack(...)
    if given.n == 1 and type(given[1]) == "table" then
      for name, value in pairs(given[1]) do host("set_response_header", name, value, add) end
    elseif given.n > 1 then
      for at = 1, given.n, 2 do host("set_response_header", given[at], given[at + 1], add) end
    end
  end
end
response.set_header, response.add_header = writer(false), writer(true)

function response.get_upstream_status() return tonumber(host("variable", "upstream_status")) end
function response.get_response_source()
  return ({ upstream = "upstream", gateway = "nginx" })[host("response_source")] or "apisix"
end
function response.clear_header_as_body_modified()
  for _, name in ipairs({ "Content-Length", "Content-Encoding", "Last-Modified", "ETag" }) do ngx.header[name] = nil end
end

function response.hold_body_chunk(_, keep_flowing, most)
  local state, holder = internal.request_state(), host("conf_version")
  local held = state[holder] or { size = 0 }
  state[holder] = held
  if held.is_done then return nil end
  local chunk = ngx.arg[1]
  held[#held + 1], held.size = chunk, held.size + #chunk
  if ngx.arg[2] or (most and held.size >= most) then
    state[holder] = { is_done = true }
    return table.concat(held):sub(1, most or -1)
  end
  if not keep_flowing then ngx.arg[1] = nil end
end
return response
