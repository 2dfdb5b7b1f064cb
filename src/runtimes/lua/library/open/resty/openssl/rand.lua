return require("resty.random")
