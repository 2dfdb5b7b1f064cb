-- Of LuaSocket, the clock and the URLs. Its sockets would block the thread: use `ngx.socket`.
return { gettime = ngx.now, sleep = ngx.sleep, url = require("socket.url") }
