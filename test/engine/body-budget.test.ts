import { connect } from 'node:http2';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { automaticBodyMemory, BodyBudget, Charge } from '../../src/engine/body-budget.ts';
import { BodyLedger, clearLedgerOf, createLedgerMemory } from '../../src/engine/state/body-ledger.ts';
import { MetricRegistry } from '../../src/engine/state/metric-registry.ts';
import { startBackend } from '../support/backend.ts';
import { open } from '../support/client.ts';
import { startGateway } from '../support/gateway.ts';

const MIB = 2 ** 20;
const GIB = 2 ** 30;

describe('the budget', () => {
  function threads(count, bytes) {
    // With a fixed seed, the same routes share in every run.
    const memory = { ...createLedgerMemory(count), seed: Int32Array.of(1, 2, 3, 4) };
    const budgets = Array.from(
      { length: count },
      (_, id) => new BodyBudget(new BodyLedger(memory, id), bytes, new MetricRegistry()),
    );
    const charge = (thread, id) => new Charge(budgets[thread], { route: { id } });
    return { memory, charge, used: () => budgets[0].ledger.total() * 1024 };
  }
  const holds = (charge, bytes) => {
    try {
      charge.hold(bytes);
      return true;
    } catch {
      return false;
    }
  };

  test.each([
    [GIB, 16 * GIB, 256 * MIB],
    [8 * GIB, 16 * GIB, 2 * GIB],
    [0, 16 * GIB, 512 * MIB],
    [2 ** 64, 16 * GIB, 512 * MIB],
    [0, GIB, 256 * MIB],
  ])('with a limit of %d on a machine of %d is %d', (limit, machine, bytes) => {
    expect(automaticBodyMemory(limit, machine)).toBe(bytes);
  });

  test('leaves room for small bodies and for other routes', () => {
    const { charge } = threads(2, 256 * MIB);
    const fill = (id, bytes) => {
      let count = 0;
      while (holds(charge(count % 2, id), bytes)) count++;
      return count;
    };
    expect(fill('a', 64 * MIB)).toBe(2);
    expect(charge(0, 'a').tryHold(MIB)).toBe(false);
    expect(fill('b', 60e6)).toBe(1);
    expect(fill('a', MIB)).toBeGreaterThan(10);
    expect(fill('c', MIB)).toBeGreaterThan(10);
    expect(holds(charge(0, 'a'), 64 * 1024)).toBe(true);
  });

  test('is never passed, and is empty once every charge is closed or its thread has died', () => {
    const step = fc.tuple(fc.nat(11), fc.constantFrom('hold', 'tryHold', 'close'), fc.nat(6 * MIB));
    fc.assert(
      fc.property(fc.array(step, { size: 'medium' }), (steps) => {
        const { memory, charge, used } = threads(2, 8 * MIB);
        const charges = Array.from({ length: 12 }, (_, at) => charge(at % 2, `r${at % 5}`));
        for (const [at, action, bytes] of steps) {
          if (action === 'hold') holds(charges[at], bytes);
          else charges[at][action](bytes);
          expect(used()).toBeLessThanOrEqual(8 * MIB);
        }
        clearLedgerOf(memory, 1);
        for (const one of charges.filter((_, at) => at % 2 === 0)) {
          one.close();
          holds(one, MIB);
        }
        expect(used()).toBe(0);
      }),
    );
  });
});

describe('requests', () => {
  /** Routes `/NAME` with these plugins, under a budget of 8 MiB. `/held` and `/other` show the body to a service. */
  async function start(more = {}, bodyMemory = 8 * MIB) {
    const [backend, auth] = [await startBackend(), await startBackend()];
    const guard = {
      'forward-auth': { uri: auth.url, request_method: 'POST', allow_degradation: true, timeout: 60000 },
    };
    const routes = Object.entries({ held: guard, other: guard, ...more }).map(([id, plugins]) => ({
      id,
      uri: `/${id}`,
      upstream: backend.upstream,
      plugins,
    }));
    const gateway = await startGateway({ routes }, { limits: { bodyMemory } });
    expect(gateway.problems().filter(({ severity }) => severity === 'error')).toEqual([]);
    const metric = (name) =>
      gateway.engine.metrics.snapshot().find((one) => one.name === `portico_body_memory_${name}`).series[0].value;
    const post = async (path, bytes, headers = {}, method = 'POST') =>
      (await gateway.send({ method, path, headers, body: Buffer.alloc(bytes, 'a') })).status;
    /** An upload that stops after `bytes`. */
    const stall = (path, bytes, declared) => {
      const upload = open(gateway.port, { method: 'POST', path, headers: declared && { 'content-length': declared } });
      onTestFinished(() => upload.request.destroy());
      upload.request.write(Buffer.alloc(bytes, 'a'));
      return upload;
    };
    const used = () => metric('bytes');
    return { ...gateway, backend, auth, metric, used, post, stall, emptied: () => expect.poll(used).toBe(0) };
  }

  test('a slow upload costs what has arrived, and stops only large bodies on its own route', async () => {
    const { stall, post, used, emptied, backend, metric } = await start();
    for (let count = 0; count < 5; count++) stall('/held', 1, 3e6);
    expect(await post('/held', 3e6)).toBe(200);
    await emptied();

    const slow = stall('/held', 3e6, 3e6 + 1);
    await expect.poll(used).toBeGreaterThanOrEqual(3e6);
    expect((await stall('/held', 1, 3e6).response).statusCode).toBe(503);
    expect((await stall('/held', 3e6).response).statusCode).toBe(503);
    expect([backend.seen.length, metric('refusals_total')]).toEqual([1, 2]);
    expect([await post('/held', 5e5), await post('/other', 2e6)]).toEqual([200, 200]);
    slow.request.destroy();
    await emptied();
  });

  test('a body stays counted while a service is asked about it, though the client has left', async () => {
    const { auth, stall, used, emptied, engine } = await start();
    let answer;
    auth.answer = () => new Promise((resolve) => (answer = resolve));
    const { request } = stall('/held', 3e6, 3e6);
    await expect.poll(() => answer).toBeDefined();
    request.socket.resetAndDestroy();
    await expect.poll(() => engine.traffic().inFlight).toBe(0);
    expect(used()).toBeGreaterThanOrEqual(3e6);
    answer({});
    await emptied();
  });

  const lua = (body) => ({ 'serverless-pre-function': { functions: [`return function() ${body} end`] } });
  test.each([
    ['a filter', { 'ip-restriction': { whitelist: ['192.0.2.1'], _meta: { filter: [['post_arg_a', '==', 'b']] } } }],
    ['validation', { 'request-validation': { body_schema: { type: 'object' } } }],
    ['Lua', lua('ngx.req.read_body()')],
    ['Lua with a limit', lua('require("apisix.core").request.get_body(2000000)')],
  ])('%s is not skipped when there is no room', async (_, plugins) => {
    const { post, backend, emptied } = await start({ r: plugins }, MIB);
    expect([await post('/r', 1e6), backend.seen.length]).toEqual([503, 0]);
    await emptied();
  });

  test('a guard runs if its filter cannot see the body', async () => {
    const _meta = { filter: [['post_arg_a', '==', 'b']] };
    const { post } = await start({ r: { 'ip-restriction': { whitelist: ['192.0.2.1'], _meta } } });
    expect([await post('/r', 100), await post('/r', 2e6)]).toEqual([200, 403]);
  });

  test('with no room for their copies, a logger, a mirror and a retry leave the request whole', async () => {
    const [sink, mirror] = [await startBackend(), await startBackend()];
    const logger = { uri: sink.url, batch_max_size: 1, include_req_body: true, max_req_body_bytes: 2e6 };
    const { post, backend, emptied, metric } = await start(
      { logged: { 'http-logger': logger }, mirrored: { 'proxy-mirror': { host: mirror.url } }, plain: {} },
      MIB,
    );
    for (const path of ['/logged', '/mirrored', '/plain']) {
      const before = metric('refusals_total');
      expect([await post(path, 1e6, {}, 'PUT'), backend.last().body.length]).toEqual([200, 1e6]);
      expect(metric('refusals_total')).toBeGreaterThan(before);
    }
    await post('/mirrored', 10);
    await expect.poll(() => mirror.seen.map(({ body }) => body.length)).toEqual([10]);
    await expect.poll(() => sink.seen.length).toBe(1);
    await emptied();
  });

  const rewriting = { 'response-rewrite': { filters: [{ regex: 'cat', replace: 'dog' }] } };

  test('replies count, decompressed too', async () => {
    const fn = await startBackend({ body: Buffer.alloc(5e6) });
    const { send, backend, emptied } = await start({
      rewritten: rewriting,
      templated: { 'body-transformer': { response: { input_format: 'plain', template: 'x' } } },
      called: { openfunction: { function_uri: fn.url } },
      plain: {},
      captured: lua('ngx.location.capture("/plain")'),
    });
    backend.answer = { body: Buffer.alloc(5e6) };
    for (const path of ['/rewritten', '/templated', '/called']) expect((await send(path)).status, path).toBe(503);
    expect((await send('/captured')).status).toBeGreaterThanOrEqual(500);
    backend.answer = { headers: { 'content-encoding': 'gzip' }, body: gzipSync(Buffer.alloc(5e6)) };
    expect((await send('/rewritten')).status).toBe(503);
    backend.answer = { body: `cat${'a'.repeat(3e6)}` };
    const { body } = await send('/rewritten');
    expect([body.length, body.slice(0, 4)]).toEqual([3e6 + 3, 'doga']);
    await emptied();
  });

  test('a long reply that a plugin made arrives whole over HTTP/2', async () => {
    const { port, backend, emptied } = await start({ rewritten: rewriting });
    backend.answer = { body: Buffer.alloc(3e6, 'cat') };
    const session = connect(`http://127.0.0.1:${port}`).on('error', () => {});
    onTestFinished(() => session.destroy());
    expect(Buffer.concat(await session.request({ ':path': '/rewritten' }).toArray()).length).toBe(3e6);
    await emptied();
  });

  test('a rewritten reply counts until a slow client has taken it', async () => {
    const { port, backend, used, emptied } = await start({ rewritten: rewriting }, 128 * MIB);
    backend.answer = { body: Buffer.alloc(40e6, 'cat') };
    const { request, response } = open(port, { path: '/rewritten' });
    request.end();
    const reply = await response;
    expect(used()).toBeGreaterThanOrEqual(40e6);
    expect(Buffer.concat(await reply.toArray()).length).toBe(40e6);
    await emptied();
  });
});
