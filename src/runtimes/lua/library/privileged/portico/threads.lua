-- `ngx.thread`. The call's own coroutine runs the light threads whenever it waits itself.
local internal = ...
local host, native, TO_SCHEDULER = internal.host, internal.native, internal.TO_SCHEDULER
local pack, unpack = table.pack, table.unpack

local MOST_THREADS = 256

local scheduler = {}
scheduler.__index = scheduler

-- A task is resumed with what a wait gives: whether it succeeded, and then its results.
function scheduler:wake(task, ...)
  task.args, task.joining = pack(...), nil
  self.ready[#self.ready + 1] = task
end

function scheduler:wake_first(task, ...)
  self:wake(task, ...)
  table.insert(self.ready, 1, table.remove(self.ready))
end

function scheduler:collect(parent, child)
  self.tasks[child.thread] = nil
  self:wake_first(parent, true, unpack(child.results, 1, child.results.n))
end

function scheduler:retire(task, results)
  task.results, self.alive = results, self.alive - 1
  if task.parent.joining and task.parent.joining[task] then self:collect(task.parent, task) end
  if self.alive == 0 and self.is_finishing then self:wake(self.root, true) end
end

local requests = {}

function requests:spawn(parent, body, ...)
  if self.alive >= MOST_THREADS then return self:wake_first(parent, false, "a call may have " .. MOST_THREADS .. " threads") end
  local child = { thread = coroutine.create(body), parent = parent }
  self.tasks[child.thread], self.alive = child, self.alive + 1
  -- The child runs until it waits, and only then does its parent go on.
  self:wake_first(parent, true, child.thread)
  self:wake_first(child, ...)
end

function requests:wait(parent, ...)
  local joining = {}
  for _, thread in ipairs({ ... }) do
    local child = self.tasks[thread]
    if child and child.parent ~= parent then return self:wake_first(parent, false, "only the parent coroutine can wait on the thread") end
    if child and child.results then return self:collect(parent, child) end
    if child then joining[child] = true end
  end
  if next(joining) == nil then return self:wake_first(parent, true, nil, "already waited or killed") end
  parent.joining = joining
end

function requests:kill(parent, thread)
  local child = self.tasks[thread]
  if not child then return self:wake_first(parent, true, nil, "already waited or killed") end
  if child.parent ~= parent then return self:wake_first(parent, true, nil, "killer not parent") end
  self.tasks[thread] = nil
  if child.results then return self:wake_first(parent, true, nil, "already terminated") end
  child.joining = nil
  self:retire(child, {})
  self:wake_first(parent, true, 1)
end

function requests:finish(root)
  self.is_finishing = self.alive > 0
  if self.alive == 0 then self:wake(root, true) end
end

function scheduler:serve(task, name, ...)
  if name == TO_SCHEDULER then return requests[...](self, task, select(2, ...)) end
  self.last_id = self.last_id + 1
  local ok, result = pcall(host, "begin_wait", self.last_id, name, ...)
  if not ok then return self:wake_first(task, false, result) end
  if not result then native.yield("stop") end
  self.blocked[self.last_id] = task
end

function scheduler:run(task)
  local results = pack(native.resume(task.thread, unpack(task.args, 1, task.args.n)))
  if coroutine.status(task.thread) == "dead" then
    if not results[1] then ngx.log(ngx.ERR, "lua user thread aborted: ", results[2]) end
    self:retire(task, results)
  elseif results[2] == internal.WAITING then
    self:serve(task, unpack(results, 3, results.n))
  else
    self:wake(task)
  end
end

function scheduler:wait(...)
  self:serve(self.root, ...)
  while true do
    local task = table.remove(self.ready, 1)
    if task == self.root then return unpack(task.args, 1, task.args.n) end
    if task == nil then
      local ok, finished = native.yield("next_finished")
      if not ok then return false, finished end
      local id = finished[1]
      self:wake(self.blocked[id], finished[2], finished[3])
      self.blocked[id] = nil
    elseif not task.results then
      self:run(task)
    end
  end
end

local threads = {}
function threads.new_scheduler()
  return setmetatable({ root = {}, tasks = {}, ready = {}, blocked = {}, alive = 0, last_id = 0 }, scheduler)
end
function threads.spawn(body, ...)
  if type(body) ~= "function" then error("the body of a thread must be a function", 2) end
  return internal.wait(TO_SCHEDULER, "spawn", body, ...)
end
function threads.wait(...) return internal.wait(TO_SCHEDULER, "wait", ...) end
function threads.kill(thread) return internal.wait(TO_SCHEDULER, "kill", thread) end
return threads
