local native = (...).utf8
local utf8 = require("table.clone")(native)
utf8.byte = function(text, first, last) return native.codepoint(utf8.sub(text, first or 1, last or first or 1), 1, -1) end

function utf8.sub(text, first, last)
  local length = assert(native.len(text))
  local function position(at) return at < 0 and length + at + 1 or at end
  first, last = math.max(position(first), 1), math.min(position(last or -1), length)
  if first > last then return "" end
  return text:sub(native.offset(text, first), native.offset(text, last + 1) - 1)
end
return utf8
