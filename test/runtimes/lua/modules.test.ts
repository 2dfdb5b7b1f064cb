import { createCipheriv, createHmac, generateKeyPairSync, sign, verify } from 'node:crypto';
import { BlockList } from 'node:net';
import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { steppingClock } from '../clocks.ts';
import { startRoutes } from './support.ts';

// Time limits then count work, whatever the machine.
beforeEach(() => void steppingClock(0.02));

const lua = String.raw;
const show = 'local function show(...) for _, v in ipairs({ ... }) do ngx.print(tostring(v), " ") end end\n';
const cbc = createCipheriv('aes-128-cbc', 'k'.repeat(16), 'i'.repeat(16));

const CASES = {
  hmac: [
    'local hmac = require("resty.hmac") local mac = hmac:new("k", hmac.ALGOS.SHA256) mac:update("a") show(mac:final("b", true))',
    createHmac('sha256', 'k').update('ab').digest('hex'),
  ],
  aes: [
    `local aes, hex = require("resty.aes"), require("resty.string").to_hex
    local gcm = aes:new("password", nil, aes.cipher(256, "gcm")) local sealed = gcm:encrypt("text", "aad")
    show(hex(aes:new(("k"):rep(16), nil, aes.cipher(128, "cbc"), { iv = ("i"):rep(16) }):encrypt("text")),
      gcm:decrypt(sealed[1], sealed[2], "aad"), gcm:decrypt(sealed[1], sealed[2], "other") == nil, gcm:decrypt(sealed[1]) == nil)`,
    `${cbc.update('text', 'utf8', 'hex')}${cbc.final('hex')} text true true`,
  ],
  // From `openssl enc -aes-128-cbc -md md5 -nosalt -k password`.
  password: [
    'show(ngx.encode_base64(require("resty.aes"):new("password"):encrypt("text")))',
    'q20ESgIZhrnLKrLRFkGyPw==',
  ],
  expr: [
    `local expr = require("resty.expr.v1")
    local rule = expr.new({ { "a", ">", 1 }, { "!OR", { "b", "~~", "^x" }, { "c", "!", "in", { "p" } } } })
    show(rule:eval({ a = "2", b = "y", c = "p" }), rule:eval({ a = 2, b = "x", c = "p" }), rule:eval({ a = 2, b = "y" }),
      rule:eval({ b = "y", c = "p" }), expr.new({ { "a", "??", 1 } }) == nil)`,
    'true false false false true',
  ],
  lock: [
    `local lock = require("resty.lock") local one, two = lock:new("locks"), lock:new("locks", { timeout = 0.003 })
    show(one:lock("k"), select(2, two:lock("k")), one:unlock(), two:lock("k"), select(2, one:unlock()))`,
    '0 timeout 1 0 unlocked',
  ],
  limits: [
    `local count, req, conn = require("resty.limit.count").new("c", 1, 60), require("resty.limit.req").new("r", 0.001, 1),
      require("resty.limit.conn").new("n", 1, 0, 1)
    local function second(limiter) return (select(2, limiter:incoming("k", true))) end
    show(second(count), second(count), second(req), math.ceil(second(req)), second(req), second(conn), second(conn),
      conn:leaving("k"), second(conn))`,
    '0 rejected 0 1 rejected 1 rejected 0 1',
  ],
  template: [
    'show(require("resty.template").compile("{% for _, v in ipairs(list) do %}{{v}}{*v*}{% end %}")({ list = { "<" } }))',
    '&lt;<',
  ],
  roundrobin: [
    `local balancer, counts = require("resty.roundrobin"):new({ a = 3, b = 1, c = 0 }), { a = 0, b = 0, c = 0 }
    for _ = 1, 8 do local id = balancer:find() counts[id] = counts[id] + 1 end show(counts.a, counts.b, counts.c)`,
    '6 2 0',
  ],
  urls: [
    `local url = require("net.url").parse("HTTP://u:p@[::1]:81/a?b=1%202#f") url.query.c = "d"
    show(url.host, url.port + 1, url.query.b, url, require("socket.url").parse("tcp://h:9").port)`,
    '[::1] 82 1 2 http://u:p@[::1]:81/a?b=1%202&c=d#f 9',
  ],
  penlight: [
    `local x, path = require("pl.stringx"), require("pl.path")
    show(x.strip(" a b "), table.concat(x.split("a,,b,c", ",", 3), "|"), x.replace("a.b", ".", "%"), x.endswith("ab", { "b" }),
      path.normpath("/a/../../b//./c/"), path.join("a/", "b", "c"))`,
    'a b a||b,c a%b true /b/c a/b/c',
  ],
  jsonpath: [
    `local jp, data = require("jsonpath"), { a = { { b = 1 }, { b = 2 } } }
    show(table.concat(jp.query(data, "$..b")), jp.value(data, "$.a[1]['b']"), table.concat(jp.paths(data, "$.a[*].b")[2], "/"),
      jp.parse("$[?(@.b)]") == nil)`,
    '12 2 $/a/1/b true',
  ],
  documents: [
    lua`local xml, tree = require("xml2lua"), require("xmlhandler.tree"):new() xml.parser(tree):parse("<n:a><b>1</b><b>&lt;</b></n:a>")
    local yaml = require("lyaml")
    show((xml.toXml(tree.root):gsub("\n", "")), yaml.load(yaml.dump({ { a = { 1, 2 } } })).a[2])`,
    '<n:a><b>1</b><b>&lt;</b></n:a> 2',
  ],
  text: [
    `local buffer = require("string.buffer").new():put("a", 1):putf("%02d", 2)
    show(buffer:get(1), #buffer, buffer, require("lua-utf8").sub("héé!", 2, -2), #require("resty.ksuid").generate(),
      core.utils.generate_uuid_v7():sub(15, 15), core.utils.resolve_var_with_captures("/$1/$2", { "x" }))`,
    'a 3 102 éé 27 7 /x/',
  ],
  clone: ['show(core.table.clone(ctx).conf_id)', 'clone'],
  patterns: [
    lua`local schema = { type = "string", pattern = [[\A[\w-.]+\@\z]] }
    show(core.schema.check(schema, "a-b.c@"), (core.schema.check(schema, "a/b@")))`,
    'true false',
  ],
  defaults: [
    `local conf = {} show(core.schema.check({ type = "object", properties = { policy = { default = "local" } },
      ["if"] = { properties = { policy = { enum = { "redis" } } } }, ["then"] = { required = { "host" } } }, conf), conf.policy)`,
    'true local',
  ],
};

describe('the modules of the sandbox', () => {
  it('give the right answers', async () => {
    const gateway = await startRoutes(
      Object.fromEntries(Object.entries(CASES).map(([id, [code]]) => [id, show + code])),
    );
    for (const [id, [, body]] of Object.entries(CASES))
      expect.soft([id, (await gateway.send(`/${id}`)).body.trim()]).toEqual([id, body]);
    expect(gateway.errors()).toEqual([]);
  });

  it("match addresses as Node's BlockList does", async () => {
    const gateway = await startRoutes({
      r: 'ngx.print(core.ip.create_ip_matcher({ ctx.var.arg_range }):match(ctx.var.arg_ip))',
    });
    const pairs = (address, bits, family) =>
      fc.tuple(
        address,
        address,
        fc.boolean(),
        fc.nat(bits).map((length) => length >> (length % 4)),
        fc.constant(family),
      );
    const v6 = fc.ipV6().filter((address) => !/^[0:]*(ffff|$)/i.test(address));
    await fc.assert(
      fc.asyncProperty(
        fc.oneof(pairs(fc.ipV4(), 32, 'ipv4'), pairs(v6, 128, 'ipv6')),
        async ([net, other, isSame, bits, family]) => {
          const ip = isSame ? net : other;
          const list = new BlockList();
          list.addSubnet(net, bits, family);
          expect((await gateway.send(`/r?range=${net}/${bits}&ip=${ip}`)).body).toBe(String(list.check(ip, family)));
        },
      ),
      { seed: 19, numRuns: 60 },
    );
  });

  it('sign and verify tokens, and refuse forged and expired ones', async () => {
    const pem = {
      publicKeyEncoding: { type: 'spki', format: 'pem' },
      privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    };
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256', ...pem });
    const gateway = await startRoutes({
      sign: `ngx.print(require("resty.jwt"):sign([[${privateKey}]], { header = { alg = "ES256" }, payload = { a = 1 } }))`,
      verify: `local token = require("resty.jwt"):verify([[${publicKey}]], ctx.var.arg_t) ngx.print(token.verified, " ", token.reason)`,
      issuer: `local spec = { iss = require("resty.jwt-validators").equals("me") }
        ngx.print(require("resty.jwt"):verify("secret", ctx.var.arg_t, spec).verified)`,
    });
    const raw = (key) => ({ key, dsaEncoding: 'ieee-p1363' });
    const [head, claims, signature] = (await gateway.send('/sign')).body.split('.');
    expect(
      verify('sha256', Buffer.from(`${head}.${claims}`), raw(publicKey), Buffer.from(signature, 'base64url')),
    ).toBe(true);

    const signed = (text) => sign('sha256', Buffer.from(text), raw(privateKey));
    const mac = (key) => (text) => createHmac('sha256', key).update(text).digest();
    const ask = async (path, alg, payload, signer) => {
      const text = [{ alg }, payload].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
      return (await gateway.send(`${path}?t=${text}.${signer(text).toString('base64url')}`)).body;
    };
    expect(await ask('/verify', 'ES256', { exp: 4e9 }, signed)).toMatch(/^true/);
    expect(await ask('/verify', 'ES256', { exp: 1 }, signed)).toMatch(/^false 'exp' claim expired/);
    expect(await ask('/verify', 'ES256', {}, () => signed('other'))).toMatch(/^false signature mismatch/);
    expect(await ask('/verify', 'HS256', {}, mac(publicKey))).toMatch(/^false the key does not suit/);
    expect(await ask('/verify', 'none', {}, () => Buffer.alloc(0))).toMatch(/^false unsupported alg/);
    expect(await ask('/issuer', 'HS256', { iss: 'me' }, mac('secret'))).toBe('true');
    for (const [payload, key] of [
      [{ iss: 'you' }, 'secret'],
      [{}, 'secret'],
      [{ iss: 'me' }, 'guess'],
    ])
      expect(await ask('/issuer', 'HS256', payload, mac(key))).toBe('false');
  });

  it('keep a session in a cookie that only its secret opens', async () => {
    const gateway = await startRoutes({
      r: `local session = require("resty.session").open({ secret = ctx.var.arg_secret })
        session:set("n", (session:get("n") or 0) + 1) session:save()
        local cookie = require("resty.cookie"):new() cookie:set({ key = "b", value = "2", httponly = true, max_age = 5 })
        ngx.print(session:get("n"), cookie:get("a") or "")`,
    });
    const [session, other] = (await gateway.send('/r?secret=s')).headers['set-cookie'];
    expect(other).toBe('b=2; Max-Age=5; HttpOnly');
    const headers = { cookie: `${session.split(';')[0]}; a=x` };
    expect((await gateway.send({ path: '/r?secret=s', headers })).body).toBe('2x');
    expect((await gateway.send({ path: '/r?secret=other', headers })).body).toBe('1x');
  });
});
