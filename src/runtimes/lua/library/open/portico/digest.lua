-- Makes `resty.md5` and the `resty.sha` modules.
local internal = ...
return function(algorithm)
  local digest = {}
  digest.__index = digest
  function digest.new() return setmetatable({ parts = {} }, digest) end
  function digest:update(text) self.parts[#self.parts + 1] = text return true end
  function digest:final() return internal.host("digest", algorithm, table.concat(self.parts)) end
  function digest:reset() self.parts = {} return true end
  return digest
end
