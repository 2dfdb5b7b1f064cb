local strings = setmetatable({}, { __index = string })
function strings.find(text, wanted, from) return string.find(text, wanted, from or 1, true) end
function strings.has_prefix(text, prefix) return text:sub(1, #prefix) == prefix end
function strings.has_suffix(text, suffix) return suffix == "" or text:sub(-#suffix) == suffix end
function strings.rfind_char(text, wanted, from)
  for at = from or #text, 1, -1 do
    if text:byte(at) == wanted:byte() then return at end
  end
end
-- Takes the comments and indentation out of a script for Redis.
function strings.compress_script(script) return (script:gsub("\n%s*%-%-[^\n]*", ""):gsub("\n%s+", "\n")) end
strings.decode_args, strings.encode_args = ngx.decode_args, ngx.encode_args
return strings
