import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { startRoute } from '../../support/gateway.ts';
import { statuses } from './support.ts';

const post = (token) => ({ method: 'POST', headers: { token, cookie: `a=b; token=${token}` } });

/** `random` is text, as Lua prints it. */
function tokenOf(random, age, key = 'k') {
  const at = Math.floor(Date.now() / 1000) - age;
  const sign = createHash('sha256').update(`{expires:${at},random:${random},key:${key}}`).digest('hex');
  return btoa(`{"sign":"${sign}","random":${random},"expires":${at}}`);
}

it("issues a token that it accepts, beside the backend's cookies", async () => {
  const gateway = await startRoute({ csrf: { key: 'k', name: 'token' } });
  gateway.backend.answer = { headers: { 'set-cookie': 'own=1' } };
  const [own, issued] = (await gateway.send()).headers['set-cookie'];
  expect(own).toBe('own=1');
  const [, token] = /^token=([^;]+);path=\/;SameSite=Lax;Expires=\w{3}, \d\d-\w{3}-\d+ [\d:]{8} GMT$/.exec(issued);
  expect(await statuses(gateway, [post(token), { method: 'DELETE' }, { method: 'HEAD' }])).toEqual([200, 401, 200]);
});

it("accepts tokens in APISIX's format, unless they are old or signed with another key", async () => {
  const gateway = await startRoute({ csrf: { key: 'k', name: 'token', expires: 1000 } });
  const good = [tokenOf('0.25', 0), tokenOf('1.5e-05', 0)];
  const bad = [tokenOf('0.25', 1001), tokenOf('0.25', 0, 'other'), btoa('null'), '%%%'];
  expect(await statuses(gateway, [...good, ...bad].map(post))).toEqual([200, 200, 401, 401, 401, 401]);
});

it('never expires a token with expires 0', async () => {
  const gateway = await startRoute({ csrf: { key: 'k', name: 'token', expires: 0 } });
  const { status, headers } = await gateway.send(post(tokenOf('0.25', 1e8)));
  expect([status, headers['set-cookie'][0].includes('Expires')]).toEqual([200, false]);
});
