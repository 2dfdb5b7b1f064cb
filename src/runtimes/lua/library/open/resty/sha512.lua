return require("portico.digest")("sha512")
