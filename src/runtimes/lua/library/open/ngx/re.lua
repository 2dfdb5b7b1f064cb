local internal = ...
local function split(subject, pattern, options, position, most, into)
  local start = position and position.pos and position.pos - 1 or 0
  local matches, failure = internal.attempt(internal.host, "search", subject, pattern, options, start, true)
  if not matches then return nil, failure end
  local parts, count, fields, copied = into or {}, 0, 1, start
  local function add(part)
    count = count + 1
    parts[count] = part
  end
  most = most or 0
  for _, match in ipairs(matches) do
    if fields == most then break end
    if match.last > match.first or (match.first > copied and match.first < #subject) then
      add(subject:sub(copied + 1, match.first))
      if match.captures[2] then add(match.captures[2]) end
      copied, fields = match.last, fields + 1
    end
  end
  add(subject:sub(copied + 1))
  while most <= 0 and count > 1 and parts[count] == "" do parts[count], count = nil, count - 1 end
  parts[count + 1] = nil
  return parts
end
return { split = split, opt = internal.unsupported("ngx.re.opt") }
