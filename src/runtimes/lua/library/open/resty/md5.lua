return require("portico.digest")("md5")
