return function(given)
  local copy = {}
  for key, value in next, given do copy[key] = value end
  return copy
end
