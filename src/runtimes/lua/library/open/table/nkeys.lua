return function(given) local count = 0 for _ in next, given do count = count + 1 end return count end
