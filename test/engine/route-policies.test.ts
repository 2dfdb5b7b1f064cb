// What a translated route can ask of the proxy: targets, listeners, timeouts and retries.
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { definePlugin } from '../../src/sdk/index.ts';
import { DEAD_PORT, startBackend, startServer, upstreamOf } from '../support/backend.ts';
import { open } from '../support/client.ts';
import { holdClock } from '../support/clock.ts';
import { entity, startEngine } from '../support/engine.ts';

const route = (value) => entity('routes', 'r', { uri: '/*', ...value });
const serve = ({ upstream }, value, settings) => startEngine([route({ upstream, ...value })], settings);
const plugin = (name, create) => definePlugin({ name, version: 1, priority: 1, schema: { type: 'object' }, create });
const times = async (count, call) => {
  const results = [];
  for (let at = 0; at < count; at++) results.push(await call(at));
  return results;
};
/** Resolves once the engine has acted on every deadline that has passed. */
async function sweep(gateway, advance) {
  const { upstream, server } = await startServer(() => {});
  gateway.engine.apply([entity('routes', 'sweep', { uri: '/sweep', upstream, request_timeout: 0.001 })]);
  const reply = gateway.send('/sweep');
  await once(server, 'request');
  advance(1);
  await reply;
}

describe('targets', () => {
  const tag = plugin('tag', ({ text }) => ({ access: ({ request }) => request.headers.append('tag', text) }));
  const divert = plugin('divert', ({ to }) => ({
    access({ request, proxy }) {
      if (request.path === '/divert') proxy.upstream = { id: to };
    },
  }));
  async function serveTargets(value) {
    const backends = await times(2, (at) => startBackend(({ headers }) => ({ body: `${at} ${headers.tag}` })));
    const upstreams = backends.map(({ upstream }, at) => entity('upstreams', `u${at}`, upstream));
    return startEngine([...upstreams, route(value)], { plugins: [tag, divert] });
  }

  test("a target's plugin runs after the route's of the same name, and a closed target refuses its share", async () => {
    const targets = [
      { upstream_id: 'u0', weight: 1, plugins: { tag: { text: 'target' } } },
      { upstream_id: 'u1', weight: 1 },
      { weight: 1, closed: 'no such Service', closed_status: 500 },
    ];
    const { send } = await serveTargets({ targets, plugins: { tag: { text: 'route' } } });
    const outcomes = (await times(3, () => send())).map(({ status, body }) => (status === 200 ? body : `${status}`));
    expect(outcomes.sort()).toEqual(['0 route, target', '1 route', '500']);
  });

  test("requests that a plugin diverts do not skew the targets' shares", async () => {
    const targets = ['u0', 'u1'].map((upstream_id) => ({ upstream_id, weight: 1 }));
    const { send } = await serveTargets({ targets, plugins: { divert: { to: 'u0' } } });
    const served = await times(4, async () => (await send('/divert')) && (await send()).body[0]);
    expect(served.sort()).toEqual(['0', '0', '1', '1']);
  });

  test('a plugin cannot choose its way into a closed target', async () => {
    const targets = [{ upstream_id: 'u0', weight: 1, closed: 'a policy is broken', closed_status: 500 }];
    const { send } = await serveTargets({ targets, plugins: { divert: { to: 'u0' } } });
    expect((await send('/divert')).status).toBe(500);
  });

  test.each([
    [undefined, 503],
    [500, 500],
  ])('a closed route with the status %s answers %d', async (closed_status, status) => {
    const { send } = await serveTargets({ upstream_id: 'u0', closed: 'broken', closed_status });
    expect((await send()).status).toBe(status);
  });
});

test("X-Forwarded-Port is the listener's external port, unless a trusted proxy says how the client came", async () => {
  const backend = await startBackend(({ headers }) => ({ body: headers['x-forwarded-port'] }));
  const listener = entity('listeners', 'l', { protocol: 'http', port: 'http', external_port: 8080, group: 'a/b' });
  const entities = [listener, route({ upstream: backend.upstream, listeners: ['l'] })];
  const { send } = await startEngine(entities, { trustedProxies: ['127.0.0.2'] });
  const headers = { 'x-forwarded-proto': 'https' };
  expect((await send({ headers })).body).toBe('8080');
  expect((await send({ headers, from: '127.0.0.2' })).body).toBe('443');
});

describe('timeouts', () => {
  test.each(['request_timeout', 'attempt_timeout'])('%s cuts a reply that is never silent', async (field) => {
    const advance = holdClock();
    const backend = await startServer((_, response) => response.write('a'));
    const gateway = await serve(backend, { [field]: 10 });
    const { request, response } = open(gateway.port);
    request.end();
    const [, sending] = await once(backend.server, 'request');
    const reply = await response;
    await once(reply, 'data');
    advance(9000);
    sending.write('b');
    await once(reply, 'data');
    advance(1000);
    await expect(reply.toArray()).rejects.toThrow('aborted');
  });

  test.each([0, 300])('a request_timeout of %d lifts the default read timeout', async (request_timeout) => {
    const advance = holdClock();
    const backend = await startServer(() => {});
    const gateway = await serve(backend, { request_timeout });
    const reply = gateway.send();
    const [, response] = await once(backend.server, 'request');
    advance(200_000);
    await sweep(gateway, advance);
    response.end();
    expect((await reply).status).toBe(200);
  });

  test('request_timeout covers a plugin, after which the backend is not called', async () => {
    const backend = await startBackend();
    let release;
    const released = new Promise((resolve) => {
      release = resolve;
    });
    // The plugin wakes while the 504 is still in a header filter.
    const slow = plugin('slow', () => ({
      access: () => released,
      header_filter: () => new Promise((resolve) => setImmediate(resolve, release())),
      log: ({ proxy }) => void tries.push(proxy.tries),
    }));
    const tries = [];
    const { send } = await serve(backend, { request_timeout: 0.01, plugins: { slow: {} } }, { plugins: [slow] });
    expect((await send()).status).toBe(504);
    expect(tries).toEqual([0]);
  });

  test("a slow client's attempt_timeout is not the backend's failure", async () => {
    const backend = await startServer(() => {});
    const gateway = await serve(backend, { attempt_timeout: 2, retry: { attempts: 1 } });
    const { request, response } = open(gateway.port, { method: 'POST' });
    request.write('part');
    await once(backend.server, 'request');
    holdClock()(2000);
    expect([(await response).statusCode, gateway.log.lines]).toEqual([504, []]);
  });

  test('an attempt that times out is tried again, until request_timeout gives 504', async () => {
    const advance = holdClock();
    const backend = await startServer(() => {});
    const reply = (await serve(backend, { attempt_timeout: 2, request_timeout: 5, retry: { attempts: 9 } })).send();
    for (const step of [2000, 2000, 1000]) {
      await once(backend.server, 'request');
      advance(step);
    }
    expect((await reply).status).toBe(504);
    expect(backend.sockets.size).toBe(3);
  });
});

describe('retries', () => {
  const failing = (failures, status = 503) => {
    let count = 0;
    return startBackend(() => ({ status: ++count > failures ? 200 : status }));
  };

  test.each([
    [2, 503, 200, 3],
    [3, 503, 503, 3],
    [1, 500, 500, 1],
  ])('after %d replies of %d from its one node, a request gets %d', async (failures, status, final, tries) => {
    const backend = await failing(failures, status);
    const { send } = await serve(backend, { retry: { attempts: 2, codes: [503] } });
    expect([(await send()).status, backend.seen.length]).toEqual([final, tries]);
  });

  test("attempts replace the upstream's retries, and cover failed connections", async () => {
    const { send, log } = await serve(
      { upstream: { ...upstreamOf(DEAD_PORT), retries: 7 } },
      { retry: { attempts: 2 } },
    );
    expect((await send()).status).toBe(502);
    expect(log.lines.map(({ retried }) => retried)).toEqual([true, true, false]);
  });

  test('a retry waits for its backoff', async () => {
    const advance = holdClock();
    const gateway = await serve({ upstream: upstreamOf(DEAD_PORT) }, { retry: { attempts: 1, backoff: 5 } });
    const reply = gateway.send();
    await expect.poll(() => gateway.log.lines.length).toBe(1);
    advance(4000);
    await sweep(gateway, advance);
    expect(gateway.log.lines.length).toBe(1);
    advance(1000);
    expect([(await reply).status, gateway.log.lines.length]).toEqual([502, 2]);
  });

  test('the reply stands once more of the body has gone than is kept', async () => {
    const backend = await failing(1);
    const { send } = await serve(backend, { retry: { attempts: 1, codes: [503] } });
    expect((await send({ method: 'POST', body: Buffer.alloc(2 * 1024 * 1024) })).status).toBe(503);
  });
});
