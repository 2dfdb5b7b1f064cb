-- Conditions in the form of a route's `vars`. The gateway judges each clause, so both agree.
local internal = ...
local host = internal.host

local function compile_clause(clause)
  local name, operator, operand, is_negated = clause[1], clause[2], clause[3], false
  if type(name) ~= "string" or #clause < 2 then error("rule too short", 0) end
  if #clause == 4 then
    if operator ~= "!" then error("bad 'not' expression", 0) end
    operator, operand, is_negated = clause[3], clause[4], true
  end
  -- Fails now if the operator or its operand is bad.
  host("compare", operator, operand)
  return function(variables) return host("compare", operator, operand, variables[name]) ~= is_negated end
end

local function logic_of(rules)
  if type(rules[1]) ~= "string" then return nil end
  local negation, word = rules[1]:upper():match("^(!?)(%u+)$")
  if word == "AND" or word == "OR" then return word, negation == "!" end
end

local function compile_list(rules)
  local word, is_negated = logic_of(rules)
  local decisive, parts = word == "OR", {}
  for at = word and 2 or 1, #rules do
    local rule = rules[at]
    if type(rule) ~= "table" then error("rule should be wrapped inside brackets", 0) end
    parts[#parts + 1] = (logic_of(rule) or type(rule[1]) == "table") and compile_list(rule) or compile_clause(rule)
  end
  return function(variables)
    for _, part in ipairs(parts) do
      if part(variables) == decisive then return decisive ~= (is_negated or false) end
    end
    return decisive == (is_negated or false)
  end
end

return {
  new = function(rules)
    if type(rules) ~= "table" then return nil, "missing argument rule" end
    local test, failure = internal.attempt(compile_list, rules)
    if not test then return nil, failure end
    return { eval = function(_, variables) return test(variables or ngx.var) end }
  end,
}
