import { posix } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseHost, parseTarget } from '../../src/engine/proxy/request-target.ts';

test.each([
  ['/a%2Fb?x=%zz', '/a/b', '/a%2Fb'],
  ['//a//b/', '/a/b/', '//a//b/'],
  ['/caf%C3%A9', '/café', '/caf%C3%A9'],
  ['/a/%2e%2E/b%20%3F/.', '/b ?/', '/b%20%3F/'],
  ['/.well-known/a..b', '/.well-known/a..b', '/.well-known/a..b'],
  ['/%252e%252e', '/%2e%2e', '/%252e%252e'],
  ['http://other.test?q', '/', '/'],
])('%s is matched as %s and forwarded as %s', (target, path, rawPath) => {
  expect(parseTarget(target)).toMatchObject({ path, rawPath });
});

test.each(['/..', '/a/../..', '/%', '/%0', '/%00', '*', 'a/b', '/a#/../b'])('%s is refused', (target) => {
  expect(parseTarget(target)).toBeUndefined();
});

test('a backend that normalises what is forwarded arrives at the path that was matched', () => {
  const piece = fc.constantFrom('/', '/', '.', '..', 'a', '%2e', '%2F', '%25', '%41');
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const target = parseTarget(`/${pieces.join('')}`);
      fc.pre(target !== undefined);
      expect(posix.normalize(decodeURIComponent(target.rawPath))).toBe(target.path);
    }),
  );
});

test.each([
  ['Shop.Test.:8080', 'shop.test'],
  ['[::1]:80', '[::1]'],
  ['a_b.test', 'a_b.test'],
  ...['', 'a b', 'a/b', 'a..b', 'u@h', 'h:x', 'a"b'].map((bad) => [bad, undefined]),
])('the host %j is %j', (authority, host) => {
  expect(parseHost(authority)).toBe(host);
});
