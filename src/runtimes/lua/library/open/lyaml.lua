local host = (...).host
return {
  null = ngx.null,
  load = function(text) return host("decode_yaml", text) end,
  dump = function(documents)
    local parts = {}
    for at, document in ipairs(documents) do parts[at] = "---\n" .. host("encode_yaml", document) .. "...\n" end
    return table.concat(parts)
  end,
}
