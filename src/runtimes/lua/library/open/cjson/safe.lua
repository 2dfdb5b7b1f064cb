return require("portico.cjson")(true)
