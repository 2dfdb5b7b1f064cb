return { type = function() return "worker" end, get_master_pid = ngx.worker.pid }
