local host = (...).host
return { bytes = function(count) return host("random_bytes", count) end }
