local internal = ...
return {
  dispatch_decoder = function(encoding)
    if encoding ~= "gzip" and encoding ~= "br" then return nil end
    return function(bytes) return internal.attempt(internal.host, "decompress", encoding, bytes) end
  end,
}
