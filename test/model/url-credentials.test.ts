import fc from 'fast-check';
import { expect, it } from 'vitest';
import { hideUrlCredentials, withoutUrlCredentials } from '../../src/base/url-credentials.ts';
import { createLogger } from '../../src/workers/logger.ts';

it.each([
  ['http://«ann:pw»@auth.test/x'],
  ['https://«token»@auth.test'],
  [`https://«${'t'.repeat(3000)}»@auth.test`],
  ['redis://«:pw»@[::1]:6379/0'],
  ['http://«ann@corp:p@ss/w?r#d»@auth.test/'],
  ['http://«ann:12/34»@auth.test/'],
  ['http://«ann lee:two words»@auth.test/'],
  ['http://«ann:p://w»@auth.test/'],
  ['$scheme://«ann:pw»@$host/'],
  ['//«ann:pw»@auth.test'],
  ['«http:ann:pw»@auth.test'],
  ['«ann:pw»@ldap.test:389'],
  ['"«ann:pw»@ldap.test" is not a host'],
  ['"http://«ann:p w»@auth.test" is not a URL'],
  ['https://a.test/?next=http://«ann:pw»@b.test'],
  ['call("http://«ann:pw»@a.test")\ncall("http://«bob:pw»@b.test")'],
])('hides the marked part of %j', (marked) => {
  const shown = marked.replace(/«.*?»/g, '[redacted]');
  expect(hideUrlCredentials(marked.replace(/[«»]/g, ''))).toBe(shown);
  expect(hideUrlCredentials(shown)).toBe(shown);
});

it.each([
  'ann@example.com',
  'mailto:ann@example.com',
  'https://cdn.test/lib@1.2/x.js',
  'http://api.test:8080/users/@me',
  'http://[::1]:8080/?mail=ann@example.com',
  'cannot reach http://api.test:80 for ann@example.com',
  '    at file:///app/node_modules/@scope/lib/index.js:1:2',
  '{"mail":"ann@example.com"}',
])('leaves %j', (text) => {
  expect(hideUrlCredentials(text)).toBe(text);
});

it('shows nothing of any password', () => {
  const password = fc.string({ unit: fc.constantFrom(...'§1:/?#@ \\%"[]=&') }).map((odd) => `§${odd}§`);
  fc.assert(
    fc.property(fc.constantFrom('', 'cannot call '), password, fc.webPath(), (lead, secret, path) => {
      expect(hideUrlCredentials(`${lead}https://ann:${secret}@auth.test${path}`)).not.toMatch(/§|ann:/);
    }),
  );
});

it('hides them in names and at any depth, in a copy', () => {
  const value = { list: [{ 'http://a:b@c': 'http://a:b@c' }], n: 1 };
  expect(withoutUrlCredentials(value)).toEqual({ list: [{ 'http://[redacted]@c': 'http://[redacted]@c' }], n: 1 });
  expect(value.list[0]['http://a:b@c']).toBe('http://a:b@c');
});

it('keeps them out of the log', () => {
  const lines = [];
  const url = 'http://ann:hu"sh@auth.test';
  createLogger('info', (_, line) => lines.push(line)).warn({ url, err: new Error(`bad ${url}`) }, `calling ${url}`);
  expect(JSON.parse(lines[0])).toMatchObject({ url: 'http://[redacted]@auth.test' });
  expect(lines[0]).not.toContain('ann:');
});
