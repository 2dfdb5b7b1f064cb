-- The part of Penlight's paths that needs no disk.
local path = { sep = "/" }

function path.isabs(text) return text:sub(1, 1) == "/" end
function path.basename(text) return text:match("[^/]*$") end
function path.dirname(text) return text:match("^(.*)/") or "" end
function path.extension(text) return path.basename(text):match(".(%.[^.]*)$") or "" end

function path.join(first, second, ...)
  if second == nil then return first end
  if path.isabs(second) or first == "" then return path.join(second, ...) end
  return path.join(first:gsub("/$", "") .. "/" .. second, ...)
end

function path.normpath(text)
  local steps, root = {}, path.isabs(text) and "/" or ""
  for step in text:gmatch("[^/]+") do
    if step == ".." and steps[1] and steps[#steps] ~= ".." then steps[#steps] = nil
    elseif step ~= "." and not (step == ".." and root == "/") then steps[#steps + 1] = step end
  end
  local normal = root .. table.concat(steps, "/")
  return normal ~= "" and normal or "."
end
return path
