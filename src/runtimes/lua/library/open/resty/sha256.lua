return require("portico.digest")("sha256")
