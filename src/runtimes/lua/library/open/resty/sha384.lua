return require("portico.digest")("sha384")
