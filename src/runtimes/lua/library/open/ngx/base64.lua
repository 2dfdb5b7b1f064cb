return {
  encode_base64url = function(text) return (ngx.encode_base64(text, true):gsub("[+/]", { ["+"] = "-", ["/"] = "_" })) end,
  decode_base64url = function(text)
    local decoded = ngx.decode_base64((text:gsub("[-_]", { ["-"] = "+", ["_"] = "/" })))
    if not decoded then return nil, "invalid input" end
    return decoded
  end,
}
