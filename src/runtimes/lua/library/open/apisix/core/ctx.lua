local internal = ...
local function register_var(name, getter)
  if type(getter) ~= "function" then error("the getter of registered var should be a function", 2) end
  if not internal.host("is_operator") then
    internal.variables[name] = getter
    return
  end
  internal.current_program().variables[name] = getter
  internal.host("register_variable", name)
end
return { register_var = register_var }
