return function(given) return next(given) == nil end
