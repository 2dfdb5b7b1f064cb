return require("tablepool")
