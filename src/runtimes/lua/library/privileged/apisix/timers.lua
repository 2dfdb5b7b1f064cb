-- Functions that run every second. A privileged one runs on the first thread only.
local internal = ...
local timers = {}

function timers.check_interval() return 1 end
function timers.register_timer(name, run, is_privileged)
  if is_privileged and ngx.worker.id() ~= 0 then return end
  local program = internal.current_program()
  program.named_timers = program.named_timers or {}
  program.named_timers[name] = run
  local function tick()
    if program.named_timers[name] ~= run then return end
    local ok, failure = pcall(run)
    if not ok then ngx.log(ngx.ERR, "the timer ", name, " failed: ", failure) end
    ngx.timer.at(1, tick)
  end
  ngx.timer.at(1, tick)
end
function timers.unregister_timer(name)
  local registered = internal.current_program().named_timers
  if registered then registered[name] = nil end
end
return timers
