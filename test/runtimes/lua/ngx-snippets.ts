// Handlers, and what nginx with its Lua module answers. test/services/lua-nginx.test.ts holds it to that.
const lua = String.raw;

export const SENT = {
  method: 'POST',
  query: '?a=1&a=2&b=x%20y&flag',
  headers: { 'x-one': 'v', 'x-two': ['p', 'q'], cookie: 'k=c', 'content-type': 'application/x-www-form-urlencoded' },
  body: 'f=1+2&g=%C3%A9',
};

export const SNIPPETS = {
  numbers: [
    lua`ngx.print(10 / 2, " ", 2 ^ 10 .. "", " ", 1 / 3, " ", 1e15, " ", string.format("%d %s %5.1f", 7.9, 4 / 2, 2), " ",
      ("hello"):sub(1, 5 / 2), " ", math.floor(2.5), " ", tonumber("3.0"), " ", table.concat({ 6 / 3, 1.5 }, ","))`,
    '5 1024 0.33333333333333 1e+15 7 2   2.0 he 2 3 2,1.5',
  ],
  bits: [
    lua`local bit = require("bit")
      ngx.print(bit.band(255, 15, 7), " ", bit.lshift(1, 31), " ", bit.rshift(-1, 28), " ", bit.arshift(-256, 4), " ",
      bit.bnot(0), " ", bit.tohex(255), " ", bit.tohex(-1, -4), " ", bit.rol(0x80000001, 1), " ", bit.bswap(1))`,
    '7 -2147483648 15 -16 -1 000000ff FFFF 3 16777216',
  ],
  language: [
    lua`local f = setfenv(loadstring("return x"), { x = "env" })
      local t = require("table.new")(2, 0) t[1] = 1 require("table.clear")(t)
      local co = coroutine.wrap(function(a) ngx.sleep(0.001) local b = coroutine.yield(a + 1) return b * 2 end)
      ngx.print(f(), getfenv(f).x, #t, unpack({ "a", "b" }, 2), co(1), co(5), select(2, xpcall(error, string.upper, "e", 0)))`,
    'envenv0b210E',
  ],
  groups: [
    lua`for nth = 0, 3 do ngx.print(table.concat({ ngx.re.find("x abab", "(ab)(c)?(ab)", "jo", nil, nth) }, "-"), ";") end`,
    '3-6;3-4;;5-6;',
  ],
  flush: [lua`ngx.status = 201 ngx.print("a") ngx.flush(true) ngx.print("b") ngx.eof() ngx.print("c")`, 'ab', 201],
  print: [lua`ngx.say(nil, true, ngx.null, { "a", { 1, "b" } }) ngx.print(ngx.headers_sent)`, 'niltruenulla1b\ntrue'],
  variables: [
    lua`local v = ngx.var
      ngx.print(v.uri, " ", v.arg_a, " ", v.arg_b, " ", v.arg_flag, " ", v.http_x_one, " ", v.cookie_k, " ", v.request_method,
      " ", v.remote_addr, " ", v.missing, " ", (pcall(function() v.host = "x" end)))`,
    '/variables 1 x%20y nil v c POST 127.0.0.1 nil false',
  ],
  request: [
    lua`local args, headers = ngx.req.get_uri_args(), ngx.req.get_headers()
      ngx.req.read_body()
      local form = ngx.req.get_post_args()
      ngx.print(args.a, args.b, args.flag, headers["X-One"], headers.x_two, form.f, form.g, ngx.req.get_body_data(), ngx.req.http_version())`,
    '12x ytruevpq1 2éf=1+2&g=%C3%A91.1',
  ],
  changes: [
    lua`ngx.req.set_uri("/new") ngx.req.set_uri_args({ q = { "a b", 2 } }) ngx.req.set_method(ngx.HTTP_PUT)
      ngx.req.set_header("X-One", { "m", "n" }) ngx.req.clear_header("x-two")
      ngx.header.x_out = 5 ngx.header["X-Many"] = { "a", "b" }
      ngx.print(ngx.var.uri, ngx.var.args, ngx.req.get_method(), ngx.req.get_headers()["x-one"], ngx.var.http_x_two,
      ngx.header["x-out"], ngx.resp.get_headers()["X-Many"])`,
    '/newq=a%20b&q=2PUTmnnil5ab',
  ],
  escapes: [
    lua`local all = "" for code = 32, 128 do all = all .. (string.char(code):find("%w") and "" or string.char(code)) end
      ngx.print(ngx.escape_uri(all), " ", ngx.escape_uri("a b/?#%é", 0), " ", ngx.unescape_uri("a+b%20%41"), " ",
      ngx.encode_args({ ["a b"] = "c&d=!*'(),$@" }), " ", ngx.decode_args("x=1&x=2&y=").x, ngx.quote_sql_str("a'\n"))`,
    "%20!%22%23%24%25%26'()*%2B%2C-.%2F%3A%3B%3C%3D%3E%3F%40%5B%5C%5D%5E_%60%7B%7C%7D~%7F%80 a%20b/%3F%23%25%C3%A9 a b A a%20b=c%26d%3D!*'()%2C%24%40 12'a\\'\\n'",
  ],
  digests: [
    lua`ngx.print(ngx.md5("a"), " ", ngx.encode_base64(ngx.sha1_bin("\255")), " ", ngx.encode_base64(ngx.hmac_sha1("k", "m"), true),
      " ", ngx.crc32_long("hello"), " ", ngx.decode_base64("YQ"), ngx.decode_base64("a!"), #ngx.decode_base64("/wD+"))`,
    '0cc175b9c0f1b6a831c399e269772661 heUyceFABvAmWSHQLU1zbNxYCws= dytxyKKZfnaL4B2XEeSk80ok7zM 907060870 anil3',
  ],
  time: [
    lua`ngx.print(ngx.http_time(1290079655), "|", ngx.cookie_time(1290079655), "|", ngx.parse_http_time("Thu, 18 Nov 2010 11:27:35 GMT"),
      ngx.parse_http_time("1"), "|", os.date("!%Y-%m-%d %j %a %I%p", 1709251200), os.date("!*t", 0).wday)`,
    'Thu, 18 Nov 2010 11:27:35 GMT|Thu, 18-Nov-10 11:27:35 GMT|1290079655nil|2024-03-01 061 Fri 12AM5',
  ],
  match: [
    lua`local m = ngx.re.match("é hello 12", [[(?<word>[a-z]+)(x)? (\d+)]], "jo")
      local position = { pos = 3 }
      local from, to = ngx.re.find("ab ab", "AB", "i", position)
      ngx.print(m[0], m.word, m[2], m[3], from, to, position.pos, ngx.re.match("a", "b"), ngx.re.find("éé!", "!", "u"))
      for one in ngx.re.gmatch("a1b22", [[\d+]]) do ngx.print(",", one[0]) end
      ngx.print(select(2, ngx.re.match("a", "(")) ~= nil)`,
    'hello 12hellofalse12456nil55,1,22true',
  ],
  replace: [
    lua`ngx.print(ngx.re.gsub("a1b2", [[(\d)]], "[$1$$]")) ngx.print(ngx.re.sub("aa", "a", function(m) return m[0]:upper() end))
      ngx.print(ngx.re.gsub("abc", "", "-"))
      local split = require("ngx.re").split
      for _, parts in ipairs({ split("a,b,,", ","), split(",a,b,c", ",", nil, nil, 3), split("a-b", "(-)"), (split("abc", "")) }) do
        ngx.print(" ", table.concat(parts, "|"))
      end`,
    'a[1$]b[2$]2Aa1-a-b-c-4 a|b |a|b,c a|-|b a|b|c',
  ],
  shared: [
    lua`local d = ngx.shared.store
      d:flush_all() d:set("s", "\255x") d:set("b", false)
      ngx.print(#d:get("s"), d:get("b"), d:get("none"), (select(2, d:add("s", 1))), select(2, d:incr("n", 1)), (d:incr("n", 2, 5)),
      select(2, d:incr("s", 1)), d:ttl("s"), select(2, d:replace("none", 1)), #d:get_keys())`,
    '2falsenilexistsnot found7not a number0not found3',
  ],
  cache: [
    lua`local cache = require("resty.lrucache").new(2)
      cache:set("a", 1) cache:set("b", 2) cache:get("a") cache:set("c", 3)
      ngx.print((cache:get("b")), (cache:get("a")), cache:count(), cache:get_keys())`,
    'nil12ac',
  ],
  timer: [
    lua`local got ngx.timer.at(0, function(premature, given) got = { premature, given, ngx.get_phase() } end, "x")
      while not got do ngx.sleep(0.005) end ngx.print(got)`,
    'falsextimer',
  ],
  capture: [
    lua`local reply = ngx.location.capture("/inner", { args = { z = 1 } }) ngx.print(reply.status, reply.body)`,
    '200z=1',
  ],
  inner: [lua`ngx.print(ngx.is_subrequest and ngx.var.args or "outer")`, 'outer'],
  exec: [lua`ngx.exec("/cache") ngx.print("never")`, 'nil12ac'],
  exit: [lua`ngx.status = 418 ngx.print("tea") pcall(ngx.exit, 200) ngx.print("never")`, 'tea', 418],
  late: [lua`ngx.print("sent") ngx.exit(403)`, 'sent'],
};
