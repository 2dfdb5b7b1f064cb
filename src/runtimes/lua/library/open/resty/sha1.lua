return require("portico.digest")("sha1")
