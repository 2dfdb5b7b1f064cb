-- `ngx.re`.
local re = {}
ngx.re = re

local function captures_of(match, into)
  local captures = into or {}
  for at, capture in ipairs(match.captures) do captures[at - 1] = capture end
  for name, capture in pairs(match.named) do captures[name] = capture end
  return captures
end

local function first_match(subject, pattern, options, position, group)
  local start = position and position.pos and math.max(position.pos - 1, 0) or 0
  local matches, failure = attempt(host, "search", subject or "", pattern, options, start, false, group)
  local match = matches and matches[1]
  if match and position then position.pos = match.last + 1 end
  return match, failure
end

function re.match(subject, pattern, options, position, into)
  local match, failure = first_match(subject, pattern, options, position)
  if failure then return nil, failure end
  return match and captures_of(match, into)
end

function re.find(subject, pattern, options, position, group)
  local match, failure = first_match(subject, pattern, options, position, group)
  if failure then return nil, nil, failure end
  if not match then return nil end
  if not group or group == 0 then return match.first + 1, match.last end
  if group < 0 or group >= #match.captures then return nil, nil, "nth out of bound" end
  if not match.group_first then return nil, nil end
  return match.group_first + 1, match.group_first + #match.captures[group + 1]
end

function re.gmatch(subject, pattern, options)
  local matches, failure = attempt(host, "search", subject, pattern, options, 0, true)
  if not matches then return nil, failure end
  local at = 0
  return function()
    at = at + 1
    return matches[at] and captures_of(matches[at])
  end
end

local function expand(template, captures)
  return (gsub(template, "%$([{$]?)(%d*)(}?)", function(mark, digits, closing)
    if mark == "$" then return "$" .. digits .. closing end
    if digits == "" or (mark == "{" and closing == "") then error("failed to compile the replacement template", 0) end
    return (captures[tonumber(digits)] or "") .. (mark == "" and closing or "")
  end))
end

local function replacing(all)
  return function(subject, pattern, replacement, options)
    local matches, failure = attempt(host, "search", subject, pattern, options, 0, all)
    if not matches then return nil, nil, failure end
    local parts, copied = {}, 0
    for _, match in ipairs(matches) do
      local text
      if type(replacement) == "function" then
        text = tostring(replacement(captures_of(match)))
      else
        text, failure = attempt(expand, replacement, captures_of(match))
        if not text then return nil, nil, failure end
      end
      parts[#parts + 1] = sub(subject, copied + 1, match.first) .. text
      copied = match.last
    end
    return concat(parts) .. sub(subject, copied + 1), #matches
  end
end
re.sub, re.gsub = replacing(false), replacing(true)
