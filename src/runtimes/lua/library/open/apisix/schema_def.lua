return require("apisix.core.schema")
