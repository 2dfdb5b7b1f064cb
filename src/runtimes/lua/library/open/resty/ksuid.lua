-- Four bytes of time and sixteen random ones, in base 62.
local DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
local EPOCH = 1400000000

return {
  generate = function()
    local bytes, id = { (string.pack(">I4", ngx.time() - EPOCH) .. require("resty.random").bytes(16)):byte(1, -1) }, ""
    for _ = 1, 27 do
      local rest = 0
      for at, byte in ipairs(bytes) do bytes[at], rest = (rest * 256 + byte) // 62, (rest * 256 + byte) % 62 end
      id = DIGITS:sub(rest + 1, rest + 1) .. id
    end
    return id
  end,
}
