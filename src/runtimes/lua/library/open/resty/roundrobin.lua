-- Smooth weighted round robin over the keys of a table of weights.
local balancer = {}
balancer.__index = balancer

function balancer:reinit(weights) self.nodes, self.credit = require("table.clone")(weights), {} end
function balancer.new(_, weights)
  local self = setmetatable({}, balancer)
  self:reinit(weights)
  return self
end
function balancer:set(id, weight) self.nodes[id] = weight end
function balancer:delete(id) self.nodes[id], self.credit[id] = nil, nil end
function balancer:incr(id, by) self.nodes[id] = (self.nodes[id] or 0) + (by or 1) end
function balancer:decr(id, by) self.nodes[id] = self.nodes[id] and math.max(self.nodes[id] - (by or 1), 0) end

function balancer:find()
  local credit, total, best = self.credit, 0, nil
  for id, weight in pairs(self.nodes) do
    credit[id], total = (credit[id] or 0) + weight, total + weight
    if best == nil or credit[id] > credit[best] then best = id end
  end
  if best ~= nil then credit[best] = credit[best] - total end
  return best
end
balancer.next = balancer.find
return balancer
