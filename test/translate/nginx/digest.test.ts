import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { secret } from '../../support/objects.ts';
import { site, startSites } from './support.ts';

const md5 = (text) => createHash('md5').update(text).digest('hex');

it('admits a right digest once, for its own target, while its nonce is fresh', async () => {
  const { get, who, a } = await startSites([
    secret('users', { auth: `ada:Staff:${md5('ada:Staff:secret')}\nbob:Other:${md5('bob:Staff:secret')}\n` }),
    site('h', { 'auth-type': 'digest', 'auth-secret': 'users', 'auth-realm': 'Staff' }),
  ]);
  const [, issued] = /^Digest realm="Staff".*nonce="(.*?)"/.exec((await get('h.test')).headers['www-authenticate']);
  const signed = ({ user = 'ada', password = 'secret', nonce = issued, nc = '00000001' } = {}) => {
    const response = md5(`${md5(`${user}:Staff:${password}`)}:${nonce}:${nc}:c:auth:${md5('GET:/p?a,b')}`);
    return {
      headers: {
        authorization: `Digest username="${user}", realm="Staff", nonce="${nonce}", uri="/p?a,b", cnonce="c", nc=${nc}, qop=auth, response="${response}"`,
      },
    };
  };
  expect(await who('h.test/other', signed())).toBe(401);
  expect(await who('h.test/p?a,b', signed({ password: 'guess' }))).toBe(401);
  expect(await who('h.test/p?a,b', signed({ user: 'bob' }))).toBe(401);
  expect(await who('h.test/p?a,b', signed())).toBe('a');
  expect(await who('h.test/p?a,b', signed())).toBe(401);
  expect(await who('h.test/p?a,b', signed({ nc: '00000002' }))).toBe('a');
  expect((await get('h.test/p?a,b', signed({ nonce: '1000.ab' }))).headers['www-authenticate']).toMatch(/stale=true/);
  expect(a.seen.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
});
