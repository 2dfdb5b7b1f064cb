-- Checks of claims, for `resty.jwt`. Each has an `opt_` form, which passes a claim that is absent.
local validators = {}
local leeway, clock = 0, ngx.now

local function fail(claim, cause) error({ reason = "'" .. claim .. "' " .. cause }) end

function validators.set_system_leeway(seconds) leeway = seconds end
function validators.set_system_clock(now) clock = now end

function validators.chain(...)
  local steps = { ... }
  return function(...)
    for _, step in ipairs(steps) do
      if step(...) == false then return false end
    end
    return true
  end
end

function validators.required(next_step)
  return function(value, claim, ...)
    if value == nil then fail(claim, "claim is required.") end
    return not next_step or next_step(value, claim, ...)
  end
end

function validators.require_one_of(claims)
  return function(token)
    for _, claim in ipairs(claims) do
      if token.payload[claim] ~= nil then return true end
    end
    error({ reason = "Missing one of claims - [ " .. table.concat(claims, ", ") .. " ]." })
  end
end

-- `test` gets the claim's value and name, and then the arguments of the validator.
local function define(name, test)
  local function optional(...)
    local given = table.pack(...)
    return function(value, claim) return value == nil or test(value, claim, table.unpack(given, 1, given.n)) and true or false end
  end
  validators["opt_" .. name] = optional
  validators[name] = function(...) return validators.required(optional(...)) end
end

local function any_of(value, list, test)
  for _, wanted in ipairs(list) do
    if test(value, wanted) then return true end
  end
end
local function equals(value, wanted) return value == wanted end
local function matches(value, pattern) return type(value) == "string" and value:find(pattern) end
local function contains(list, wanted) return type(list) == "table" and any_of(wanted, list, equals) end

for name, test in pairs({ equals = equals, matches = matches }) do
  define(name, function(value, _, wanted) return test(value, wanted) end)
  define(name .. "_any_of", function(value, _, list) return any_of(value, list, test) end)
end
define("contains_any_of", function(value, _, list) return any_of(value, list, contains) end)
define("check", function(value, _, wanted, test) return test(value, wanted) end)
define("any_of", function(value, _, list, test) return any_of(value, list, test) end)
define("greater_than", function(value, _, bound) return value > bound end)
define("greater_than_or_equal", function(value, _, bound) return value >= bound end)
define("less_than", function(value, _, bound) return value < bound end)
define("less_than_or_equal", function(value, _, bound) return value <= bound end)

local function define_time(name, cause, test)
  define(name, function(time, claim, own_leeway)
    if type(time) ~= "number" or time < 0 then fail(claim, "is malformed.  Expected to be a positive numeric value.") end
    return test(time - clock(), own_leeway or leeway) or fail(claim, cause .. ngx.http_time(time))
  end)
end
define_time("is_not_before", "claim not valid until ", function(ahead, slack) return ahead <= slack end)
define_time("is_not_expired", "claim expired at ", function(ahead, slack) return ahead > -slack end)
define_time("is_at", "claim is only valid at ", function(ahead, slack) return math.abs(ahead) <= slack end)
return validators
