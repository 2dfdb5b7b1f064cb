return require("portico.digest")("sha224")
