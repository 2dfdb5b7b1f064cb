local internal = ...
local resolver = {}
function resolver.parse_domain_all(name) return internal.attempt(internal.wait, "resolve", name) end
function resolver.parse_domain(name)
  local addresses, failure = resolver.parse_domain_all(name)
  return addresses and addresses[1], failure
end
return resolver
