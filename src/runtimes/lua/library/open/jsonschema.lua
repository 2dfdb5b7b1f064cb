return {
  generate_validator = function(schema)
    return function(value) return require("apisix.core.schema").check(schema, value) end
  end,
}
