local tree = { root = {} }
function tree.new() return { root = {} } end
return tree
