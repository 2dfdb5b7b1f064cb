// Needs Debian's redis-server, dnsmasq-base and haproxy.
import { Resolver } from 'node:dns/promises';
import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend, upstreamOf } from '../support/backend.ts';
import { send } from '../support/client.ts';
import { startPortico } from '../support/portico.ts';
import { finish, openTcp, startGreeter } from '../support/streams.ts';
import { runClient } from './support/client.ts';
import { startProgram } from './support/program.ts';

const ANY_PORT = '127.0.0.1:0';

async function untilTestEnds(starting) {
  const program = await starting;
  onTestFinished(program.stop);
  return program;
}

test('redis-cli stores a large value through a TCP route, and reads it through one that ends TLS', async () => {
  const redis = await untilTestEnds(
    startProgram('redis-server', ({ port }) => ['--port', `${port}`, '--bind', '127.0.0.1', '--save', '']),
  );
  const { ports } = await startPortico({
    args: ['--tcp', ANY_PORT, '--tcp-tls', ANY_PORT, '--workers', '2'],
    documents: { stream_routes: [{ id: 'redis', upstream: upstreamOf(redis.port) }] },
  });
  const input = 'portico '.repeat(500_000);
  expect((await runClient('redis-cli', ['-p', `${ports.tcp}`, '-x', 'set', 'k'], { input })).stdout).toBe('OK\n');
  const { stdout } = await runClient('redis-cli', ['-p', `${ports['tcp-tls']}`, '--tls', '--insecure', 'get', 'k']);
  expect(stdout === `${input}\n`).toBe(true);
});

test('dnsmasq answers through a UDP route', async () => {
  const dnsmasq = await untilTestEnds(
    startProgram('dnsmasq', ({ port }) => [
      ...['--keep-in-foreground', '--conf-file=/dev/null', '--pid-file=', '--no-resolv', '--no-hosts'],
      ...['--bind-interfaces', '--listen-address=127.0.0.1', `--port=${port}`, `--user=${userInfo().username}`],
      '--address=/shop.test/192.0.2.7',
    ]),
  );
  const { ports } = await startPortico({
    args: ['--udp', ANY_PORT, '--workers', '2'],
    documents: { stream_routes: [{ id: 'dns', upstream: { ...upstreamOf(dnsmasq.port), scheme: 'udp' } }] },
  });
  const resolver = new Resolver();
  resolver.setServers([`127.0.0.1:${ports.udp}`]);
  const answers = await Promise.all(Array.from({ length: 20 }, (_, index) => resolver.resolve4(`n${index}.shop.test`)));
  expect(answers).toEqual(Array(20).fill(['192.0.2.7']));
});

test.each(['send-proxy', 'send-proxy-v2 proxy-v2-options crc32c'])(
  'HAProxy with %s names the client',
  async (option) => {
    const [backend, greeter] = [await startBackend(), await startGreeter('hi')];
    const kinds = ['http', 'https', 'tcp'];
    const { ports } = await startPortico({
      args: [
        ...kinds.flatMap((kind) => [`--${kind}`, ANY_PORT, '--proxy-protocol', kind]),
        '--trusted-proxies',
        '127.0.0.1',
      ],
      documents: {
        routes: [{ id: 'r', uri: '/*', upstream: backend.upstream }],
        stream_routes: [{ id: 's', remote_addr: '127.0.0.9', upstream: greeter.upstream }],
      },
    });
    const balancerFor = async (kind) => {
      const starting = startProgram('haproxy', ({ port, folder }) => {
        const timeouts = ['connect', 'client', 'server'].map((name) => `timeout ${name} 60s`);
        const lines = ['global', 'maxconn 50', 'listen front', 'mode tcp', ...timeouts, `bind 127.0.0.1:${port}`];
        writeFileSync(
          join(folder, 'haproxy.cfg'),
          `${lines.join('\n')}\nserver portico 127.0.0.1:${ports[kind]} ${option}\n`,
        );
        return ['-db', '-f', 'haproxy.cfg'];
      });
      return (await untilTestEnds(starting)).port;
    };
    const headers = { 'X-Forwarded-For': '203.0.113.1' };
    await send(await balancerFor('http'), { from: '127.0.0.7', headers });
    await send(await balancerFor('https'), { from: '127.0.0.8', headers, tls: {} });
    expect(backend.seen.map((seen) => seen.headers['x-forwarded-for'])).toEqual(['127.0.0.7', '127.0.0.8']);
    const tcp = await balancerFor('tcp');
    expect(await finish(openTcp(tcp, { localAddress: '127.0.0.9' }), '!')).toBe('hi!');
    expect(await openTcp(tcp, { localAddress: '127.0.0.10' }).closed).toBe('');
  },
);
