// Two gateways on this thread stand for two replicas. redis-replicas.test.ts has real processes.
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { CHAT, startProvider } from '../plugins/ai/support.ts';
import { startHoldingBackend, statuses, times } from '../plugins/traffic/support.ts';
import { makeCertificate } from '../support/certificates.ts';
import { open } from '../support/client.ts';
import { dnsSettings } from '../support/dns.ts';
import { startGateway } from '../support/gateway.ts';
import { scratchFolder } from '../support/portico.ts';
import { freePort } from './support/program.ts';
import { ask, startRedis, startRedisCluster, startSentinel } from './support/redis.ts';

const servers = {};
beforeAll(async () => {
  servers.single = await startRedis();
  servers.sentinel = await startSentinel(servers.single.port);
  servers.cluster = await startRedisCluster();
});
afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

async function startReplicas(plugins, settings = {}) {
  const backend = await startHoldingBackend();
  const id = randomUUID();
  const document = { routes: [{ id, uri: '/*', upstream: backend.upstream, plugins }] };
  const [one, two] = [await startGateway(document, settings), await startGateway(document, settings)];
  let turn = 0;
  return { one, two, id, backend, send: (request) => [one, two][turn++ % 2].send(request) };
}

async function admitted(replicas, requests: number) {
  const replies = await Promise.all(times(requests).map(replicas.send));
  expect(replies.map(({ status }) => status).filter((status) => status !== 200 && status !== 503)).toEqual([]);
  return replies.filter(({ status }) => status === 200).length;
}

// A window so long that no test straddles two.
const quota = (count, more) => ({ 'limit-count': { count, time_window: 1e9, ...more } });
const patient = { redis_timeout: 30_000 };
const fieldsOf = (kind) => ({
  ...servers[kind].fields,
  ...(kind === 'sentinel' ? { redis_connect_timeout: 30_000, redis_read_timeout: 30_000 } : patient),
});

it.each(['single', 'cluster', 'sentinel'])(
  'ai-rate-limiting on %s charges each call before its reply ends',
  async (kind) => {
    const { config } = await startProvider();
    const replicas = await startReplicas({
      'ai-proxy': config,
      'ai-rate-limiting': { limit: 230, time_window: 1e6, ...fieldsOf(kind) },
    });
    const call = (stream) => replicas.send({ method: 'POST', body: JSON.stringify({ ...CHAT, stream }) });
    await Promise.all(times(20).map((_, at) => call(at % 3 === 0)));
    const left = [];
    for (const stream of [true, false, true, false]) {
      const { status, headers } = await call(stream);
      left.push(`${status} ${headers['x-ai-ratelimit-remaining-ai-proxy-openai']}`);
    }
    expect(left).toEqual(['200 30', '200 20', '200 10', '503 0']);
  },
);

describe.each(['single', 'cluster', 'sentinel'])('limit-count on %s', (kind) => {
  it.each(['fixed', 'sliding'])('admits exactly the limit of a %s window', async (window_type) => {
    const replicas = await startReplicas(quota(10, { window_type, key: 'uri', ...fieldsOf(kind) }));
    expect(await admitted(replicas, 30)).toBe(10);
    const { headers } = await replicas.send(`/${'long'.repeat(100)}`);
    expect(headers['x-ratelimit-remaining']).toBe('9');
    expect(Number(headers['x-ratelimit-reset'])).toBeGreaterThan(0);
  });
});

it.each([{}, { window_type: 'sliding' }, { sync_interval: 60 }])(
  'graphql-limit-count takes whole costs with %o',
  async (more) => {
    const { one } = await startReplicas({
      'graphql-limit-count': { count: 5, time_window: 1e9, ...fieldsOf('single'), ...more },
    });
    const query = (body) => ({ method: 'POST', headers: { 'content-type': 'application/graphql' }, body });
    const queries = ['{a{b{c}}}', '{a{b{c}}}', '{a{b}}', '{a}'].map(query);
    expect(await statuses(one, ...queries)).toEqual([200, 503, 200, 503]);
  },
);

describe.each(['single', 'cluster'])('on %s', (kind) => {
  it('limit-req admits one request and the burst', async () => {
    const replicas = await startReplicas({
      'limit-req': { rate: 0.001, burst: 4, nodelay: true, key: 'uri', ...fieldsOf(kind) },
    });
    expect(await admitted(replicas, 20)).toBe(5);
  });

  it('limit-conn shares its places, and frees them', async () => {
    const replicas = await startReplicas({
      'limit-conn': { conn: 2, burst: 0, default_conn_delay: 1, key: 'remote_addr', ...fieldsOf(kind) },
    });
    const held = [replicas.one, replicas.two].map(({ port }) => open(port, { path: '/hold' }).request.end());
    await expect.poll(() => replicas.backend.seen.length).toBe(2);
    expect(await admitted(replicas, 4)).toBe(0);
    held[0].destroy();
    await expect.poll(() => statuses(replicas.two, '/')).toEqual([200]);
  });
});

describe('time on Redis', () => {
  it.each([
    ['limit-count', { count: 1, time_window: 1 }],
    ['limit-count', { count: 1, time_window: 1, window_type: 'sliding' }],
    ['limit-req', { rate: 1, burst: 0, key: 'uri' }],
  ])('lets %s %j admit again, and leaves no key', async (name, config) => {
    const replicas = await startReplicas({ [name]: { ...config, ...fieldsOf('single') } });
    await expect.poll(() => statuses(replicas, '/')).toEqual([503]);
    await expect.poll(() => statuses(replicas, '/')).toEqual([200]);
    await expect.poll(() => ask(servers.single.port, 'keys', `*${replicas.id}*`)).toEqual([]);
  });

  it('weighs the earlier period of a sliding window', async () => {
    const replicas = await startReplicas(quota(100, { window_type: 'sliding', ...fieldsOf('single') }));
    await replicas.send();
    const [key] = await ask(servers.single.port, 'keys', `*${replicas.id}*`);
    const periods = Date.now() / 1e12;
    await ask(servers.single.port, 'hset', key, 'period', Math.floor(periods) - 1, 'count', 100);
    expect((await replicas.send()).headers['x-ratelimit-remaining']).toBe(String(Math.floor(100 * (periods % 1)) - 1));
  });

  it('ends a place after key_ttl', async () => {
    const config = { conn: 1, burst: 0, default_conn_delay: 1, key: 'remote_addr', key_ttl: 1 };
    const replicas = await startReplicas({ 'limit-conn': { ...config, ...fieldsOf('single') } });
    open(replicas.one.port, { path: '/hold' }).request.end();
    await expect.poll(() => replicas.backend.seen.length).toBe(1);
    await expect.poll(() => statuses(replicas.two, '/')).toEqual([200]);
  });
});

describe('sync_interval', () => {
  const stored = async ({ id }) =>
    ask(servers.single.port, 'get', ...(await ask(servers.single.port, 'keys', `*${id}*`)));

  it('counts in the replica, and settles when the configuration goes', async () => {
    const replicas = await startReplicas(quota(5, { sync_interval: 3600, ...fieldsOf('single') }));
    expect(await statuses(replicas.one, ...times(6))).toEqual([...times(5, 200), 503]);
    expect(await stored(replicas)).toBe('1');
    replicas.one.apply({ routes: [] });
    await expect.poll(() => stored(replicas)).toBe('5');
    expect(await statuses(replicas.two, '/')).toEqual([503]);
  });

  it('settles after each interval, and so learns of other replicas', async () => {
    const replicas = await startReplicas(quota(6, { sync_interval: 0.5, ...fieldsOf('single') }));
    expect([await statuses(replicas.one, ...times(3)), await statuses(replicas.two, ...times(3))].flat()).toEqual(
      times(6, 200),
    );
    await expect.poll(() => stored(replicas)).toBe('6');
    await expect.poll(() => statuses(replicas.one, '/')).toEqual([503]);
  });
});

describe('the connection', () => {
  const outcome = async (fields) => statuses((await startReplicas(quota(1, { ...patient, ...fields }))).one, '/', '/');
  const own = async (flags = []) => {
    const server = await startRedis(flags);
    onTestFinished(server.stop);
    return server;
  };

  it('uses the user, password and database that it is given', async () => {
    const { port, fields } = await own();
    await ask(port, 'acl', 'setuser', 'gate', 'on', '>right', '~portico:*', '+@all');
    const user = { ...fields, redis_username: 'gate', redis_password: 'right' };
    expect(await outcome({ ...user, redis_database: 3 })).toEqual([200, 503]);
    expect((await ask(port, 'info', 'keyspace')).match(/db\d+/g)).toEqual(['db3']);
    expect(await outcome({ ...user, redis_password: 'wrong' })).toEqual([500, 500]);
    expect(await outcome({ ...user, redis_database: 99 })).toEqual([500, 500]);
  });

  it('speaks TLS, and verifies the certificate if asked', async () => {
    const folder = scratchFolder();
    const { cert, key } = await makeCertificate('redis');
    const pem = join(folder, 'redis.pem');
    writeFileSync(pem, cert + key);
    const redis_port = await freePort();
    const { fields } = await own([
      '--tls-port',
      `${redis_port}`,
      '--tls-cert-file',
      pem,
      '--tls-key-file',
      pem,
      '--tls-auth-clients',
      'no',
    ]);
    expect(await outcome({ ...fields, redis_port, redis_ssl: true })).toEqual([200, 503]);
    expect(await outcome({ ...fields, redis_port, redis_ssl: true, redis_ssl_verify: true })).toEqual([500, 500]);
  });

  it('closes when idle and opens again, also after the scripts were flushed', async () => {
    const { port, fields } = await own();
    const replicas = await startReplicas(quota(1, { ...fields, ...patient, redis_keepalive_timeout: 1000 }));
    expect(await statuses(replicas, '/')).toEqual([200]);
    await expect.poll(() => ask(port, 'info', 'clients')).toContain('connected_clients:1\r');
    await ask(port, 'script', 'flush');
    expect(await statuses(replicas, '/')).toEqual([503]);
  });

  it('times out on a server that stops answering, and recovers', async () => {
    const { port, fields } = await own();
    const replicas = await startReplicas(quota(1e6, { ...fields, redis_timeout: 300 }));
    await expect.poll(() => statuses(replicas, '/')).toEqual([200]);
    await ask(port, 'client', 'pause', 600_000, 'write');
    expect(await statuses(replicas, '/', '/')).toEqual([500, 500]);
    await ask(port, 'client', 'unpause');
    await expect.poll(() => statuses(replicas, '/')).toEqual([200]);
  });

  it('follows Sentinel to a new master', async () => {
    const [first, second] = [await own(), await own()];
    const sentinel = await startSentinel(first.port);
    onTestFinished(() => sentinel.stop());
    const replicas = await startReplicas(quota(1, sentinel.fields));
    await expect.poll(() => statuses(replicas, '/')).toEqual([503]);
    const admin = new Redis({ host: '127.0.0.1', port: sentinel.port, password: 'watcher' });
    onTestFinished(() => admin.disconnect());
    await admin.call('sentinel', 'remove', 'main');
    await admin.call('sentinel', 'monitor', 'main', '127.0.0.1', second.port, 1);
    await first.stop();
    await expect.poll(() => statuses(replicas, '/').then(() => ask(second.port, 'dbsize'))).toBe(1);
  });

  it('passes over a Sentinel that names a replica, and loses no request to a change of roles', async () => {
    const [first, second] = [await own(), await own()];
    const sentinels = [await startSentinel(first.port), await startSentinel(second.port)];
    for (const sentinel of sentinels) onTestFinished(() => sentinel.stop());
    const redis_sentinels = sentinels.flatMap(({ fields }) => fields.redis_sentinels);
    const { one } = await startReplicas(quota(9, { ...fieldsOf('sentinel'), redis_sentinels }));
    expect(await statuses(one, '/')).toEqual([200]);
    await ask(first.port, 'replicaof', '127.0.0.1', second.port);
    expect(await statuses(one, '/')).toEqual([200]);
    expect(await ask(second.port, 'dbsize')).toBe(1);
  });

  it('finds a replica through Sentinel, and says when its password is wrong', async () => {
    const master = await own();
    const replica = await own(['--replicaof', '127.0.0.1', `${master.port}`, '--replica-read-only', 'no']);
    await expect.poll(() => ask(master.port, 'info', 'replication')).toContain('state=online');
    const sentinel = await startSentinel(master.port);
    onTestFinished(() => sentinel.stop());
    const { one } = await startReplicas(quota(9, { ...sentinel.fields, redis_role: 'slave' }));
    await expect.poll(() => statuses(one, '/').then(() => ask(replica.port, 'dbsize'))).toBe(1);
    expect(await ask(master.port, 'dbsize')).toBe(0);
    const wrong = await startReplicas(quota(9, { ...fieldsOf('sentinel'), sentinel_password: 'wrong' }));
    expect(await statuses(wrong.one, '/')).toEqual([500]);
    expect(JSON.stringify(wrong.one.log.lines)).toContain('WRONGPASS');
  });

  it.each(['single', 'sentinel', 'cluster'])("finds a %s server by the engine's resolver", async (kind) => {
    const fields = JSON.parse(JSON.stringify(fieldsOf(kind)).replaceAll('127.0.0.1', 'redis.test'));
    const dns = dnsSettings(['127.0.0.1:1'], { hosts: '127.0.0.1 redis.test\n' });
    expect(await statuses(await startReplicas(quota(1, fields), { dns }), '/', '/')).toEqual([200, 503]);
  });

  // Last, since it spoils the cluster.
  it('goes on with the nodes of a cluster that are left', async () => {
    const replicas = await startReplicas(quota(1e6, { key: 'uri', ...fieldsOf('cluster') }));
    const paths = times(40).map((_, n) => `/${n}`);
    expect(await statuses(replicas, ...paths)).toEqual(times(40, 200));
    const lost = await ask(servers.cluster.nodes[1].port, 'keys', `*${replicas.id}*`);
    await servers.cluster.nodes[1].stop();
    const expected = paths.map((path) => (lost.some((key) => key.endsWith(`:${path}`)) ? 500 : 200));
    expect(new Set(expected).size).toBe(2);
    await expect.poll(() => statuses(replicas, ...paths)).toEqual(expected);
  });
});
