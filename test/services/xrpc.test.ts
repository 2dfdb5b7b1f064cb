// Needs Debian's redis-server.
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { upstreamOf } from '../support/backend.ts';
import { send } from '../support/client.ts';
import { startPortico } from '../support/portico.ts';
import { finish, openTcp, openUdp } from '../support/streams.ts';
import { runClient } from './support/client.ts';
import { startProgram } from './support/program.ts';

async function start(protocol) {
  const redis = await startProgram('redis-server', ({ port }) => [
    '--port',
    `${port}`,
    '--bind',
    '127.0.0.1',
    '--save',
    '',
  ]);
  onTestFinished(redis.stop);
  const { ports } = await startPortico({
    args: ['--tcp', '127.0.0.1:0'],
    documents: {
      stream_routes: [{ id: 'r', protocol: { name: 'redis', ...protocol }, upstream: upstreamOf(redis.port) }],
    },
  });
  const connect = () => {
    const client = new Redis(ports.tcp, '127.0.0.1');
    onTestFinished(() => client.disconnect());
    return client;
  };
  return { ports, connect, scrape: async () => (await send(ports.status, { path: '/metrics' })).body };
}

test('carries pipelines, large values, Pub/Sub and RESP 3, and counts commands under bounded labels', async () => {
  const { ports, connect, scrape } = await start({ metric: { enable: true } });
  const [client, subscriber] = [connect(), connect()];
  const large = 'portico\r\n'.repeat(400_000);
  await client.set('large', large);
  expect((await client.get('large')) === large).toBe(true);
  const counted = await client.pipeline(Array(5000).fill(['incr', 'n'])).exec();
  expect(counted.at(-1)).toEqual([null, 5000]);

  const messages = [];
  await subscriber.on('message', (_, text) => messages.push(text)).subscribe('a', 'b');
  await client.publish('b', 'news');
  await expect.poll(() => messages).toEqual(['news']);
  await client.hset('h', 'f', 'v');
  expect((await runClient('redis-cli', ['-3', '-p', `${ports.tcp}`, 'hgetall', 'h'])).stdout).toBe('f v\n');
  await client.pipeline(Array.from({ length: 300 }, (_, index) => ['call', `nonsense${index}`])).exec();

  const metrics = await scrape();
  for (const [command, total] of Object.entries({ incr: 5000, subscribe: 1, hgetall: 1, unknown: 300 }))
    expect(metrics).toContain(`apisix_redis_commands_total{route="r",command="${command}"} ${total}\n`);
  expect(metrics).toContain('apisix_redis_commands_latency_seconds_count{route="r",command="get"} 1\n');

  await finish(
    openTcp(ports.tcp),
    `client reply off\r\n${Array.from({ length: 300 }, (_, at) => `x${at}\r\n`).join('')}`,
  );
  expect((await scrape()).match(/^apisix_redis_commands_total\{/gm)).toHaveLength(257);
});

test('delays by command and key, and logs what the filter lets through', async () => {
  const syslog = await openUdp();
  const log_format = { line: '$redis_cmd_line', time: '$rpc_time' };
  const conf = { host: '127.0.0.1', port: syslog.port, sock_type: 'udp', batch_max_size: 1, log_format };
  const faults = [
    { commands: ['get'], key: 'slow', delay: 0.2 },
    { commands: ['del'], delay: 3600 },
  ];
  const filter = [['redis_cmd_line', '~~', '^get']];
  const { ports, connect } = await start({ conf: { faults }, logger: [{ name: 'syslog', filter, conf }] });
  // The client ends its half while its command still waits.
  expect(await finish(openTcp(ports.tcp), 'SET slow 1\r\nGET slow\r\nPING\r\n')).toBe('+OK\r\n$1\r\n1\r\n+PONG\r\n');
  await expect.poll(() => syslog.received).toHaveLength(1);
  const entry = JSON.parse(/\{.*/.exec(syslog.received[0])[0]);
  expect(entry).toMatchObject({ line: 'get slow', route_id: 'r' });
  expect(entry.time).toBeGreaterThan(0.15);

  const held = openTcp(ports.tcp);
  held.socket.write('PING\r\nDEL slow\r\n');
  await expect.poll(held.text).toBe('+PONG\r\n');
  expect(await connect().exists('slow')).toBe(1);
  held.socket.resetAndDestroy();
});
