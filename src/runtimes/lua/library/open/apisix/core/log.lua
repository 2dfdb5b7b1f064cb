local log = {}
for name, level in pairs({ stderr = 0, emerg = 1, alert = 2, crit = 3, error = 4, warn = 5, notice = 6, info = 7, debug = 8 }) do
  log[name] = function(...) ngx.log(level, ...) end
end
function log.delay_exec(run, ...)
  local args = table.pack(...)
  return setmetatable({}, { __tostring = function() return tostring((run(table.unpack(args, 1, args.n)))) end })
end
return log
