return function(given)
  local copy = {}
  -- `pairs` also gives the fields that `ctx` reads only when they are wanted.
  for key, value in pairs(given) do copy[key] = value end
  return copy
end
