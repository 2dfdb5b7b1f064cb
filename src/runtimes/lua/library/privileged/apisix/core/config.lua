return { type = "yaml", local_conf = require("apisix.core.config_local").local_conf }
