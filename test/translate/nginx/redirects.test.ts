import { expect, it } from 'vitest';
import { configMap, loose, path, site, startSites } from './support.ts';

const locate = async (get, url) => {
  const { status, headers } = await get(url);
  return `${status} ${headers.location}`;
};

it('fills captures and variables into targets, hosts and redirects', async () => {
  const paths = [loose('/(?<team>[a-z]+)/(.*)')];
  const { get, who, a, said } = await startSites([
    site('h', { 'rewrite-target': '/$host/$team/$2?from=$2', 'upstream-vhost': '$team.in' }, { paths }),
    site('vhost', { 'use-regex': 'true', 'upstream-vhost': '$1.in' }, { paths }),
    site('away', { 'rewrite-target': 'https://$host/new/$2' }, { paths }),
    site('moved', { 'use-regex': 'true', 'permanent-redirect': 'https://x.test/$2' }, { paths }),
    site('dots', { 'rewrite-target': '/$host/$1/x' }, { paths: [loose('/a(.*)')] }),
  ]);
  await get('h.test/red/a%26b%3F$host?q=1');
  await get('vhost.test/blue/x');
  expect(a.seen.map(({ url, headers }) => `${headers.host} ${url}`)).toEqual([
    'red.in /h.test/red/a&b%3F$host?from=a%26b?$host&q=1',
    'blue.in /blue/x',
  ]);
  expect(await locate(get, 'away.test/red/a%3Fb?q')).toBe('302 https://away.test/new/a%3Fb?q');
  expect(await locate(get, 'moved.test/red/map')).toBe('301 https://x.test/map');
  expect(await who('dots.test/a..')).toBe(400);
  expect(said()).toEqual([]);
});

it('redirects a rule with no paths, and to a path', async () => {
  const { get } = await startSites([
    site('bare', { 'temporal-redirect': 'https://x.test$request_uri' }, { rules: [{ host: 'bare.test' }] }),
    site('h', { 'permanent-redirect': '/new' }),
    site('relative', { 'permanent-redirect': '/new', 'relative-redirects': 'true' }),
  ]);
  expect(await locate(get, 'bare.test/p?q')).toBe('302 https://x.test/p?q');
  expect(await locate(get, 'h.test/old')).toBe('301 http://h.test/new');
  expect(await locate(get, 'relative.test/old')).toBe('301 /new');
});

it('sends /x to a path /x/, unless another path takes it', async () => {
  const { get, whoAll } = await startSites([
    site('h', {}, { paths: [loose('/'), loose('/x/'), loose('/own/'), loose('/own', 'b'), loose('/other/')] }),
    site('second', {}, { host: 'h.test', paths: [path('Prefix', '/other', 'c')] }),
  ]);
  expect(await locate(get, 'h.test/x?q=1')).toBe('301 http://h.test/x/?q=1');
  expect(await whoAll('h.test/own', 'h.test/other', 'h.test/xy')).toEqual(['b', 'c', 'a']);
});

it('takes $ in custom-headers as plain text', async () => {
  const price = '$5, ${host} or $host \\$';
  const { get } = await startSites([
    configMap('extra', { 'X-Price': price }),
    site('h', { 'custom-headers': 'extra' }),
  ]);
  expect((await get('h.test')).headers['x-price']).toBe(price);
});
