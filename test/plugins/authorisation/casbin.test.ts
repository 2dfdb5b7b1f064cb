import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { newEnforcer, newModelFromString, StringAdapter, Util } from 'casbin';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compileEnforcer } from '../../../src/plugins/authorisation/casbin/enforcer.ts';
import { MATCH_FUNCTIONS } from '../../../src/plugins/authorisation/casbin/functions.ts';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf } from '../identity/support.ts';

const modelOf = (matcher, effect = 'some(where (p.eft == allow))', rule = 'sub, obj, act') => `
  [request_definition]
  r = sub, obj, act
  [policy_definition]
  p = ${rule}
  [role_definition]
  g = _, _
  g2 = _, _, _
  [policy_effect]
  e = ${effect}
  [matchers]
  m = ${matcher}`;
const model = modelOf('g(r.sub, p.sub) && keyMatch2(r.obj, p.obj) && regexMatch(r.act, p.act)');
const policy =
  '# Staff\np, editor, /books/:id, "^(GET|PUT){1,1}$"\n  p, anonymous, /open/*, GET\n\ng, mira, staff\ng, staff, editor';
const as = (user, path, method = 'GET') => ({ method, path, headers: { 'x-user': user } });
const check = (model, policy = '') => problemsOf('authz-casbin', { username: 'u', model, policy }).join();

test('decides by user, role, path and method', async () => {
  const { send } = await startRoute({ 'authz-casbin': { username: 'X-User', model, policy } });
  expect((await send(as('mira', '/books/7', 'PUT'))).status).toBe(200);
  expect((await send('/open/a')).status).toBe(200);
  for (const sent of [
    as('olaf', '/books/7'),
    as('mira', '/books/7/x'),
    as('mira', '/books/7', 'DELETE'),
    as(['mira', 'root'], '/books/7'),
    '/open/../books/7',
  ]) {
    expect(await send(sent)).toMatchObject({ status: 403, json: { message: 'Access Denied' } });
  }
});

test("follows the plugin's metadata, and is closed without it", async () => {
  const plugins = { 'authz-casbin': { username: 'X-User' } };
  const { send, apply, backend } = await startRoute(plugins);
  expect((await send('/open/a')).status).toBe(503);
  for (const [text, status] of [
    [policy, 200],
    ['p, a, b, c', 403],
  ]) {
    apply({
      routes: [{ id: 'r', uri: '/*', upstream: backend.upstream, plugins }],
      plugin_metadata: [{ id: 'authz-casbin', model, policy: text }],
    });
    expect((await send('/open/a')).status).toBe(status);
  }
});

test('reads only the files that the operator lists', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'portico-casbin-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const files = { model_path: join(folder, 'model.conf'), policy_path: join(folder, 'policy.csv') };
  writeFileSync(files.model_path, model);
  writeFileSync(files.policy_path, policy);
  const start = (allowed_files) =>
    startRoute(
      { 'authz-casbin': { username: 'X-User', ...files } },
      {},
      { pluginAttributes: { 'authz-casbin': { allowed_files } } },
    );
  expect((await (await start(Object.values(files))).send('/open/a')).status).toBe(200);
  for (const allowed of [undefined, [files.model_path], [folder]]) {
    const closed = await start(allowed);
    expect((await closed.send('/open/a')).status).toBe(503);
    expect(closed.log.lines.map((line) => line.err?.message).join()).toContain('allowed_files');
  }
});

test.each([
  ['r.sub.constructor', 'r.sub.constructor, which is not a field'],
  ['r.sub["length"]', 'unexpected ['],
  ['keyMatch(r.sub, p.sub)(1)', 'unexpected ('],
  ['"a".repeat(9)', 'cannot be read'],
  ['eval(p.sub)', 'eval, which is not a field'],
  ['this', 'this, which is not a field'],
  ['keyMatch(r.sub)', 'takes 2 arguments'],
  [`${'('.repeat(40)}true${')'.repeat(40)}`, 'nested more than'],
  [`${'!'.repeat(600)}true`, 'more than 512 tokens'],
])('rejects a matcher outside the grammar: %#', (matcher, cause) => {
  expect(check(modelOf(matcher))).toMatch(/^error model: /);
  expect(check(modelOf(matcher))).toContain(cause);
});

test('names a bad line of the policy', () => {
  expect(check(model, 'p, a, b, c\np, a')).toBe('error policy: line 2 must have 3 values after p');
  expect(check(model, 'q, a')).toBe('error policy: line 1 must start with one of p, g, g2');
});

test('keeps text in quotes as text, and knows lists, domains, denials and priorities', () => {
  expect(compileEnforcer(modelOf('r.sub == "eval(p.sub) in $&"'), '')('eval(p.sub) in $&', '/', 'GET')).toBe(true);
  const listed = compileEnforcer(
    modelOf(`r.act in ('GET', 'HEAD') && g2(r.sub, 'admin', r.obj)`),
    'g2, mira, admin, /a',
  );
  expect([listed('mira', '/a', 'HEAD'), listed('mira', '/b', 'HEAD'), listed('mira', '/a', 'PUT')]).toEqual([
    true,
    false,
    false,
  ]);
  const rules = 'p, 2, /*, allow\np, 1, /secret, deny';
  for (const effect of ['priority(p.eft) || deny', 'some(where (p.eft==allow)) && !some(where (p.eft==deny))']) {
    const enforce = compileEnforcer(modelOf('keyMatch(r.obj, p.obj)', effect, 'priority, obj, eft'), rules);
    expect([enforce('a', '/x', 'GET'), enforce('a', '/secret', 'GET')]).toEqual([true, false]);
  }
});

test('ends on patterns and role graphs that would keep the library busy', () => {
  const roles = Array.from({ length: 900 }, (_, n) => `g, r${n % 30}, r${Math.floor(n / 30)}`).join('\n');
  expect(compileEnforcer(model, `p, none, /, GET\n${roles}`)('r1', '/', 'GET')).toBe(false);
  expect(MATCH_FUNCTIONS.keyMatch2('/a', '/:')).toBe(false);
  expect(MATCH_FUNCTIONS.regexMatch(`${'a'.repeat(200)}!`, '^(a+)+$')).toBe(false);
});

test('gives up when it has used its processor time, but not when it only had to wait', () => {
  const enforce = compileEnforcer(model, policy);
  let [ticks, step] = [0, 0];
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => 1000 * ticks++);
  const usage = vi.spyOn(process, 'cpuUsage').mockImplementation(() => ({ user: step * ticks, system: 0 }));
  onTestFinished(() => {
    clock.mockRestore();
    usage.mockRestore();
  });
  expect(enforce('mira', '/books/7', 'GET')).toBe(true);
  step = 300_000;
  expect(() => enforce('mira', '/books/7', 'GET')).toThrow('took more than');
});

test("matches keys as the library's functions do", () => {
  const pathOf = (...segments) =>
    fc.array(fc.constantFrom(...segments), { minLength: 1, maxLength: 3 }).map((parts) => `/${parts.join('/')}`);
  const placeholders = { keyMatch: 'c', keyGet: 'c', keyMatch2: ':id', keyMatch3: '{id}', keyMatch5: '{id}' };
  for (const [name, placeholder] of Object.entries(placeholders)) {
    fc.assert(
      fc.property(pathOf('a', 'b'), pathOf('a', 'b', '*', placeholder), (path, pattern) => {
        expect(MATCH_FUNCTIONS[name](path, pattern)).toBe(Util[`${name}Func`](path, pattern));
      }),
    );
  }
  const { keyMatch4, keyGet2, globMatch, ipMatch } = MATCH_FUNCTIONS;
  expect([keyMatch4('/1/1', '/{id}/{id}'), keyMatch4('/1/2', '/{id}/{id}')]).toEqual([true, false]);
  expect(keyGet2('/books/7', '/books/:id', 'id')).toBe('7');
  expect([globMatch('/a/b.c', '/a/*.[a-c]'), globMatch('/a/b/c', '/a/*'), globMatch('/a/b/c', '/a/**')]).toEqual([
    true,
    false,
    true,
  ]);
  expect([ipMatch('10.1.2.3', '10.0.0.0/8'), ipMatch('mira', '10.0.0.0/8')]).toEqual([true, false]);
});

test('a rewritten matcher decides as the library does with the original', async () => {
  const term = fc.constantFrom('r.sub == p.sub', 'r.act != "GET"', 'keyMatch(r.obj, p.obj)', '!g(r.sub, p.sub)');
  const { matcher } = fc.letrec((tie) => ({
    matcher: fc.oneof(
      { maxDepth: 3 },
      term,
      tie('pair'),
      tie('pair').map((inner) => `!(${inner})`),
    ),
    pair: fc.tuple(tie('matcher'), fc.constantFrom('&&', '||'), tie('matcher')).map((parts) => parts.join(' ')),
  }));
  const request = fc.tuple(
    fc.constantFrom('mira', 'editor', 'x'),
    fc.constantFrom('/open/a', '/'),
    fc.constantFrom('GET', 'PUT'),
  );
  await fc.assert(
    fc.asyncProperty(matcher, request, async (text, asked) => {
      const library = await newEnforcer(newModelFromString(modelOf(text)), new StringAdapter(policy));
      expect(compileEnforcer(modelOf(text), policy)(...asked)).toBe(library.enforceSync(...asked));
    }),
  );
});
