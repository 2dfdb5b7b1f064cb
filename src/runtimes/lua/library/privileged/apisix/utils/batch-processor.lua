-- Gathers entries, and hands them to a function in batches, from a timer.
local internal = ...
local processor = {}
processor.__index = processor

local function integer(minimum, default) return { type = "integer", minimum = minimum, default = default } end
processor.schema = {
  type = "object",
  properties = {
    name = { type = "string", default = "log buffer" }, batch_max_size = integer(1, 1000),
    inactive_timeout = integer(1, 5), buffer_duration = integer(1, 60),
    max_retry_count = integer(0, 0), retry_delay = integer(0, 1),
  },
}

-- For all the processors of a plugin together, unless its metadata gives `max_pending_entries`.
processor.MOST_PENDING = 8192
-- So that a slow service cannot take all of the VM's timers.
local MOST_SENDERS = 8

local function deliver(self, entries)
  for retries = 0, self.max_retry_count do
    if retries > 0 then ngx.sleep(self.retry_delay) end
    local is_whole, ok, failure, first_failed = pcall(self.send, entries, self.batch_max_size)
    if is_whole and ok then return end
    if first_failed then entries = { table.unpack(entries, first_failed) } end
    ngx.log(ngx.ERR, "Batch Processor[", self.name, "] failed to process entries: ", is_whole and failure or ok)
  end
  ngx.log(ngx.ERR, "Batch Processor[", self.name, "] dropped ", #entries, " entries")
end

local function seal(self)
  if #self.entries > 0 then self.batches[#self.batches + 1], self.entries = self.entries, {} end
end

local function deliver_next(self)
  local entries = table.remove(self.batches, 1)
  if not entries then return end
  self.program.pending_entries = self.program.pending_entries - #entries
  deliver(self, entries)
end

local start_sender

-- A timer has one batch, since its running time is limited.
local function run_sender(_, self, sender)
  sender.thread = coroutine.running()
  deliver_next(self)
  self.senders[sender] = nil
  if self.batches[1] then start_sender(self)
  elseif #self.entries == 0 then self.program.on_stop[self.on_stop] = nil end
end

function start_sender(self)
  local count = 0
  for sender in pairs(self.senders) do
    -- One that passed a limit could not remove itself.
    if sender.thread and coroutine.status(sender.thread) == "dead" then self.senders[sender] = nil else count = count + 1 end
  end
  local sender = {}
  if count < MOST_SENDERS then self.senders[sender] = ngx.timer.at(0, run_sender, self, sender) end
end

function processor:process_buffer()
  seal(self)
  start_sender(self)
end

local function watch(_, self)
  local left = math.min(self.last_at + self.inactive_timeout, self.first_at + self.buffer_duration) - ngx.now()
  self.is_watching = #self.entries > 0 and left > 0 and ngx.timer.at(left, watch, self)
  if not self.is_watching then self:process_buffer() end
end

function processor.new(_, send, config)
  if type(send) ~= "function" then return nil, "Invalid argument, arg #1 must be a function" end
  local self = { send = send, entries = {}, batches = {}, senders = {}, program = internal.current_program() }
  for name, field in pairs(processor.schema.properties) do self[name] = config[name] or field.default end
  function self.on_stop()
    seal(self)
    while self.batches[1] do deliver_next(self) end
  end
  return setmetatable(self, processor)
end

function processor:push(entry)
  local program, metadata = self.program, internal.host("plugin_metadata")
  local pending = program.pending_entries or 0
  if pending >= (metadata and metadata.max_pending_entries or processor.MOST_PENDING) then
    if program.warned_at ~= ngx.time() then ngx.log(ngx.ERR, "Batch Processor[", self.name, "] is full, so entries are dropped") end
    program.warned_at = ngx.time()
    return
  end
  program.pending_entries, program.on_stop[self.on_stop] = pending + 1, true
  self.entries[#self.entries + 1], self.last_at = entry, ngx.now()
  if #self.entries == 1 then self.first_at = self.last_at end
  if #self.entries >= self.batch_max_size then self:process_buffer()
  elseif not self.is_watching then watch(false, self) end
end
return processor
