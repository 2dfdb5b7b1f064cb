return require("portico.cjson")(false)
