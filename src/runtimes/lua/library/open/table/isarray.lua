return function(given) return require("table.nkeys")(given) == #given end
