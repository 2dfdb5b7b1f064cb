-- The `redis_*` fields that limiters share, by `policy`.
local function integer(minimum, default) return { type = "integer", minimum = minimum, default = default } end
local function text(shortest) return { type = "string", minLength = shortest } end
local function off() return { type = "boolean", default = false } end

local function policy(required, properties, has_key_ttl)
  properties.redis_password, properties.redis_timeout = text(0), integer(1, 1000)
  properties.redis_keepalive_timeout, properties.redis_keepalive_pool = integer(1000, 10000), integer(1, 100)
  properties.key_ttl = has_key_ttl and integer(nil, 3600) or nil
  return { required = required, properties = properties }
end

local function single(has_key_ttl)
  return policy({ "redis_host" }, { redis_host = text(2), redis_port = integer(1, 6379), redis_username = text(1),
    redis_database = integer(0, 0), redis_ssl = off(), redis_ssl_verify = off() }, has_key_ttl)
end

local function cluster(has_key_ttl)
  return policy({ "redis_cluster_nodes", "redis_cluster_name" }, { redis_cluster_name = text(), redis_cluster_ssl = off(),
    redis_cluster_nodes = { type = "array", minItems = 1, items = text(2) }, redis_cluster_ssl_verify = off() }, has_key_ttl)
end

return {
  schema = { redis = single(), ["redis-cluster"] = cluster() },
  limit_conn_redis_schema = single(true),
  limit_conn_redis_cluster_schema = cluster(true),
}
