import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:http2';
import { promisify } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LookupQueue } from '../../../src/engine/upstream/dns/lookup-queue.ts';
import { callService, lookupHost } from '../../../src/sdk/index.ts';
import { listen, startBackend, startTcpServer } from '../../support/backend.ts';
import { dnsSettings, startNameServer } from '../../support/dns.ts';
import { startEngine } from '../../support/engine.ts';
import { startRoute } from '../../support/gateway.ts';

const lookUp = (name: string, options = {}) => promisify(lookupHost)(name, options).catch(({ code }) => code);
const only = (known: string) => (name: string) => (name === known ? '127.0.0.1' : 'NXDOMAIN');

async function resolveWith(answers, files = {}, more = {}) {
  const servers = await Promise.all(answers.map(startNameServer));
  const addresses = servers.map(({ address }) => address);
  await startEngine([], { dns: { ...dnsSettings(addresses, files), ...more } });
  return servers;
}

test('lookupHost follows the hosts file and the search domains, and asks once', async () => {
  const files = { hosts: '127.0.0.2 two\n127.0.0.3 two\n', resolvConf: 'search a.test b.test\noptions ndots:2\n' };
  const [{ asked }] = await resolveWith([only('auth.shop.b.test')], files);
  expect(await Promise.all([lookUp('auth.shop'), lookUp('auth.shop')])).toEqual(['127.0.0.1', '127.0.0.1']);
  expect(await lookUp('auth.shop', { all: true })).toEqual([{ address: '127.0.0.1', family: 4 }]);
  expect([...new Set(asked)]).toEqual(['auth.shop.a.test', 'auth.shop.b.test']);
  expect([await lookUp('two'), await lookUp('two')]).toEqual(['127.0.0.2', '127.0.0.3']);
  expect([await lookUp('two', { family: 6 }), await lookUp('absent')]).toEqual(['ENOTFOUND', 'ENOTFOUND']);
});

test.each(['SERVFAIL', 'REFUSED', 'NOTIMP', 'silence'])('after %s, the next server is asked', async (fault) => {
  await resolveWith([() => fault, only('auth.b.test')], { resolvConf: 'search a.test b.test\n' });
  expect(await lookUp('auth')).toBe('127.0.0.1');
});

test('a server that knows a name to be absent is believed, and servers that all fail are not', async () => {
  const [, second] = await resolveWith([(name) => (name === 'gone.test' ? 'NXDOMAIN' : 'SERVFAIL'), () => 'REFUSED']);
  expect([await lookUp('gone.test'), await lookUp('broken.test')]).toEqual(['ENOTFOUND', 'EAI_AGAIN']);
  expect(second.asked).toContain('broken.test');
});

test('after a silent search domain, the name is tried as it stands', async () => {
  const files = { resolvConf: 'search a.test b.test\noptions ndots:5\n' };
  const [{ asked }] = await resolveWith([(name) => (name === 'auth.example' ? '127.0.0.1' : 'silence')], files);
  expect(await lookUp('auth.example')).toBe('127.0.0.1');
  expect(asked).not.toContain('auth.example.b.test');
});

test('under strict tenancy no name leads to a local address, but for localhost itself', async () => {
  await resolveWith([() => '127.0.0.1'], {}, { refuseLocal: true });
  expect([await lookUp('inward.test'), await lookUp('localhost')]).toEqual(['ENOTFOUND', '127.0.0.1']);
});

test('a flood of unanswered names neither pushes out a known one nor keeps a new one from resolving', async () => {
  const [{ asked }] = await resolveWith([(name) => (name.startsWith('flood') ? 'silence' : '127.0.0.1')]);
  await lookUp('known.test');
  const flood = Array.from({ length: 1100 }, (_, n) => lookUp(`flood${n}.test`));
  expect(await flood[0]).toBe('EAI_AGAIN');
  asked.length = 0;
  expect([await lookUp('known.test'), await lookUp('new.test')]).toEqual(['127.0.0.1', '127.0.0.1']);
  expect(asked).not.toContain('known.test');
});

test('lookups that never end are bounded, and keep no other from starting', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const running = new Set();
  const queue = new LookupQueue(async (name, signal) => {
    running.add(name);
    await new Promise((resolve) => signal.addEventListener('abort', resolve));
    running.delete(name);
  });
  for (let n = 0; n < 1000; n++) queue.add(n, true);
  await vi.advanceTimersByTimeAsync(1000);
  queue.add('new', false);
  await vi.advanceTimersByTimeAsync(250);
  expect(running.has('new')).toBe(true);
  expect(running.size).toBe(256);
});

test('plugins reach their services by a name that only the resolver knows', async () => {
  const { address } = await startNameServer(only('service.test'));
  const [auth, mirror, proxy] = [await startBackend(), await startBackend(), await startBackend()];
  const heard = new Set();
  const tcp = await startTcpServer((socket) => socket.on('data', () => heard.add('tcp')));
  const udp = createSocket('udp4').on('message', () => heard.add('udp'));
  await once(udp.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void udp.close());
  const plugins = {
    'forward-auth': { uri: `http://service.test:${auth.port}`, timeout: 60_000 },
    'proxy-mirror': { host: `http://service.test:${mirror.port}` },
    'tcp-logger': { host: 'service.test', port: tcp.port, batch_max_size: 1, timeout: 60_000 },
    'udp-logger': { host: 'service.test', port: udp.address().port, batch_max_size: 1 },
  };
  const { send } = await startRoute(plugins, {}, { dns: dnsSettings([address]) });
  expect((await send()).status).toBe(200);
  await expect.poll(() => [mirror.seen.length, [...heard].sort()]).toEqual([1, ['tcp', 'udp']]);

  await callService({ url: 'http://far.test/x', proxy: { url: `http://service.test:${proxy.port}` } });
  expect(proxy.last().url).toBe('http://far.test/x');

  const grpc = await listen(createServer((_, response) => response.end(String(heard.add('grpc')))));
  const route = { 'proxy-mirror': { host: `grpc://service.test:${grpc.port}` } };
  await (await startRoute(route, {}, { dns: dnsSettings([address]) })).send();
  await expect.poll(() => heard).toContain('grpc');
});
