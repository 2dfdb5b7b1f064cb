local log = {}
for name, level in pairs({ stderr = 0, emerg = 1, alert = 2, crit = 3, error = 4, warn = 5, notice = 6, info = 7, debug = 8 }) do
  log[name] = function(...) ngx.log(level, ...) end
end
return log
