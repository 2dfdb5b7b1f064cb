-- Makes `cjson` and `cjson.safe`. APISIX turns the escaping of slashes off, for all code.
local internal = ...
return function(is_safe)
  local function new()
    local json = { new = new, null = ngx.null, array_mt = internal.list_mark, empty_array_mt = internal.list_mark }
    local escapes_slash, empty_is_object = false, true
    json.empty_array = setmetatable({}, internal.list_mark)
    local function encode(value)
      return internal.host("encode_json", value, escapes_slash, not empty_is_object)
    end
    local function decode(text) return internal.host("decode_json", text) end
    local function exposed(convert)
      if not is_safe then return convert end
      return function(value) return internal.attempt(convert, value) end
    end
    json.encode, json.decode = exposed(encode), exposed(decode)
    function json.encode_escape_forward_slash(flag) escapes_slash = flag end
    function json.encode_empty_table_as_object(flag) empty_is_object = flag end
    function json.decode_array_with_array_mt(flag)
      if not flag then error("cjson.decode_array_with_array_mt(false) is not supported", 2) end
    end
    return json
  end
  return new()
end
