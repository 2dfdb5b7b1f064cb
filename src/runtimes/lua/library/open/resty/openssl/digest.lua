local host = (...).host
local digest = {}
digest.__index = digest

function digest.new(algorithm) return setmetatable({ algorithm = algorithm or "sha1", parts = {} }, digest) end
function digest:update(...) self.parts[#self.parts + 1] = table.concat({ ... }) return true end
function digest:reset() self.parts = {} return true end
function digest:final(text) return host("digest", self.algorithm, table.concat(self.parts) .. (text or "")) end
return digest
