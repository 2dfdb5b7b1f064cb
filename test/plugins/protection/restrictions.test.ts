import { describe, expect, it } from 'vitest';
import { open } from '../../support/client.ts';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf, statuses, withHeader } from './support.ts';

it.each([
  ['ip-restriction', { whitelist: ['10.0.0.1', 'office'] }, 'error whitelist[1]'],
  ['ip-restriction', { whitelist: ['::1'], blacklist: ['::2'] }, 'takes only one of whitelist, blacklist'],
  ['ua-restriction', { denylist: ['('] }, 'error denylist[0]: invalid regex'],
  ['uri-blocker', { block_rules: ['a', '['] }, 'error block_rules[1]: invalid regex'],
  ['uri-blocker', { block_rules: [] }, 'warning block_rules'],
  ['real-ip', { source: 'arg_ip', trusted_addresses: ['10.0.0.0/33'] }, 'error trusted_addresses[0]'],
  ['real-ip', { source: 'arg_ip', recursive: true }, 'warning recursive'],
])('%s reports %j', (name, config, problem) => {
  expect(problemsOf(name, config)).toEqual([expect.stringContaining(problem)]);
});

it('ip-restriction refuses with the chosen status', async () => {
  const gateway = await startRoute({ 'ip-restriction': { blacklist: ['127.0.0.0/31'], response_code: 404 } });
  expect(await gateway.send()).toMatchObject({ status: 404, json: { message: 'Your IP address is not allowed' } });
  expect(gateway.backend.seen).toEqual([]);
});

describe('ua-restriction', () => {
  const agents = ['Bot/1', 'Reader', ['Reader', 'Bot/2'], undefined].map(withHeader('user-agent'));
  it.each([
    [{ denylist: ['^x', '(?i)^bot'] }, [403, 200, 403, 403]],
    [{ allowlist: ['^Bot'], bypass_missing: true }, [200, 403, 200, 200]],
  ])('with %j', async (config, expected) => {
    expect(await statuses(await startRoute({ 'ua-restriction': config }), agents)).toEqual(expected);
  });
});

describe('referer-restriction', () => {
  const listed = ['https://A.good.test:8443/', '//a.good.test.', 'http://user@exact.test/'];
  const others = ['https://good.test', 'https://evil.test#.good.test', 'https://exact.test:x@evil.test'];
  const referers = [...listed, ...others, 'exact.test'].map(withHeader('referer'));
  const hosts = ['*.good.test', 'exact.test'];
  it.each([
    [{ whitelist: hosts }, [200, 200, 200, 403, 403, 403, 403]],
    [{ blacklist: hosts, bypass_missing: true }, [403, 403, 403, 200, 200, 200, 200]],
  ])('with %j', async (config, expected) => {
    expect(await statuses(await startRoute({ 'referer-restriction': config }), referers)).toEqual(expected);
  });
});

it('uri-blocker sees through escapes and dot segments', async () => {
  const config = { block_rules: ['^/admin', 'x=1$'], case_insensitive: true, rejected_msg: 'no' };
  const gateway = await startRoute({ 'uri-blocker': config });
  const paths = ['/%61dmin', '/a/../ADMIN', '//admin', '/?x=1', '/a/admin'];
  expect(await statuses(gateway, paths)).toEqual([403, 403, 403, 403, 200]);
  expect((await gateway.send('/admin')).json).toEqual({ error_msg: 'no' });
});

describe('client-control', () => {
  it('stops a body of unknown length', async () => {
    const gateway = await startRoute({ 'client-control': { max_body_size: 8 } });
    const { request, response } = open(gateway.port, { method: 'POST' });
    request.write('12345');
    request.end('6789');
    expect((await response).statusCode).toBe(413);
    expect(gateway.backend.seen).toEqual([]);
  });

  it.each([
    [0, 200],
    [2, 413],
    [3, 200],
  ])('with a limit of %i, answers three bytes with %i', async (max_body_size, status) => {
    const gateway = await startRoute({ 'client-control': { max_body_size } });
    expect((await gateway.send({ method: 'POST', body: 'abc' })).status).toBe(status);
  });
});

describe('real-ip', () => {
  const tell = { 'proxy-rewrite': { headers: { 'X-Port': '$remote_port' } } };

  it('takes an address with or without a port, and nothing else', async () => {
    const gateway = await startRoute({ 'real-ip': { source: 'arg_ip' }, ...tell });
    const seenFor = async (ip) => {
      await gateway.send(`/?ip=${encodeURIComponent(ip)}`);
      return gateway.backend.last().headers;
    };
    expect(await seenFor('1.2.3.4:99')).toMatchObject({ 'x-real-ip': '1.2.3.4', 'x-port': '99' });
    expect(await seenFor('[2001:DB8:0::1]:7')).toMatchObject({ 'x-real-ip': '2001:db8::1', 'x-port': '7' });
    expect((await seenFor('::ffff:102:304'))['x-real-ip']).toBe('1.2.3.4');
    for (const bad of ['', 'host', '1.2.3.4:0', '1.2.3.4:65536', '1.2.3.4\r\nA: b', 'fe80::1%eth0', '[1.2.3.4]']) {
      expect((await seenFor(bad))['x-real-ip']).toBe('127.0.0.1');
    }
  });

  it.each([
    [['127.0.0.1', '10.0.0.0/8'], false, '10.0.0.2'],
    [['127.0.0.1', '10.0.0.0/8'], true, '2.2.2.2'],
    [['0.0.0.0/0'], true, '1.1.1.1'],
    [['10.0.0.0/8'], true, '127.0.0.1'],
  ])('trusting %j with recursive %s gives %s', async (trusted_addresses, recursive, address) => {
    const gateway = await startRoute({ 'real-ip': { source: 'http_x_forwarded_for', trusted_addresses, recursive } });
    await gateway.send({ headers: { 'x-forwarded-for': '1.1.1.1, 2.2.2.2,10.0.0.2' } });
    expect(gateway.backend.last().headers['x-real-ip']).toBe(address);
  });
});
