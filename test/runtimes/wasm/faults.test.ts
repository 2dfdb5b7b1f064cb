import { expect, test } from 'vitest';
import { loadWasmPlugin } from '../../../src/runtimes/wasm/index.ts';
import { LIMITS } from '../../../src/runtimes/wasm/limits.ts';
import { startBackend } from '../../support/backend.ts';
import { holdClock } from '../../support/clock.ts';
import { wasmFile } from '../../support/wasm.ts';
import { steppingClock } from '../clocks.ts';
import { COUNT, GuestText, PAUSE, startGuest } from './guest.ts';

const BAD = { headers: { 'x-bad': '1' } };

test.each([
  ['a trap', () => 'unreachable', 'unreachable'],
  ['a wild store', () => '(i32.store (i32.const -4) (i32.const 0))', 'out of bounds'],
  ['an endless loop', () => '(loop (br 0))', 'ran for more than 200 ms'],
  ['endless work with no loop', () => '(call $fork (i32.const 60))', 'ran for more than'],
  ['a stack overflow', () => '(call $fork (i32.const -1))', 'call stack'],
  ['a loop of fills', () => '(loop (memory.fill (i32.const 0) (i32.const 0) (i32.const 262144)) (br 0))', 'ran for'],
  ['a loop of host calls', ({ call }) => `(loop ${call('random_get', 65536, 65536)} (br 0))`, 'ran for more than'],
  ['an exit', ({ call }) => call('proc_exit', 0), 'exited with code 0'],
  [
    'a memory bomb',
    () => '(loop (br_if 0 (i32.ge_s (memory.grow (i32.const 64)) (i32.const 0)))) unreachable',
    'unreachable',
  ],
])('%s fails its own request, and the next gets a new instance', async (_, fault, cause) => {
  // Only one limit can be reached.
  steppingClock(cause.includes('ran for') ? 1 : 0);
  const { send, said, causes, backend } = await startGuest((text) => ({
    request_headers: COUNT + text.ifHeader('x-bad', fault(text)) + text.sayNumber('(global.get $count)'),
  }));
  await send();
  await send();
  const replies = await Promise.all([send(BAD), send('/plain')]);
  expect(replies.map(({ status }) => status)).toEqual([503, 200]);
  expect((await send()).status).toBe(200);
  expect(said()).toEqual(['01', '02', '01']);
  expect(causes()).toEqual([expect.stringContaining(cause)]);
  expect(backend.seen).toHaveLength(4);
});

test('memory grows to its limit and no further', async () => {
  const pages = LIMITS.memoryBytes / 65536 - 4;
  const { send, said } = await startGuest(({ sayNumber }) => ({
    request_headers: [pages, 1]
      .map((by) => sayNumber(`(i32.add (memory.grow (i32.const ${by})) (i32.const 1))`))
      .join(''),
  }));
  await send();
  expect(said()).toEqual(['05', '00']);
});

/** Each request is held at the backend until `release`. The reply's callback logs how many requests its instance saw. */
async function startHolding() {
  const gateway = await startGuest(({ ifHeader, sayNumber }) => ({
    request_headers: COUNT + ifHeader('x-bad', 'unreachable'),
    response_headers: sayNumber('(global.get $count)'),
  }));
  let release;
  const released = new Promise((resolve) => {
    release = () => resolve({});
  });
  gateway.backend.answer = () => released;
  const held = [];
  const holdOneThenTrap = async () => {
    held.push(gateway.send());
    await expect.poll(() => gateway.backend.seen.length).toBe(held.length);
    expect((await gateway.send(BAD)).status).toBe(503);
  };
  const statuses = async () => {
    release();
    return (await Promise.all(held)).map(({ status }) => status);
  };
  return { ...gateway, holdOneThenTrap, statuses };
}

test('a request in flight finishes on the instance that trapped, with its state', async () => {
  const { holdOneThenTrap, statuses, said, send } = await startHolding();
  await holdOneThenTrap();
  expect(await statuses()).toEqual([200]);
  await send();
  expect(said()).toEqual(['02', '01']);
});

test('only so many instances drain at once', async () => {
  const { holdOneThenTrap, statuses } = await startHolding();
  for (let round = 0; round < LIMITS.drainingInstances + 2; round++) await holdOneThenTrap();
  expect(await statuses()).toEqual([503, 200, 200, 200, 200, 200]);
});

test('a trap after a resume still fails the request', async () => {
  const service = await startBackend();
  const { send, backend } = await startGuest(({ call, httpCall }) => ({
    request_headers: httpCall(service.port) + PAUSE,
    http_call_response: `${call('proxy_continue_stream', 0)} unreachable`,
  }));
  expect((await send()).status).toBe(503);
  expect(backend.seen).toEqual([]);
});

test.each([
  ['configure', 'unreachable'],
  ['context_create', '(if (local.get 1) (then unreachable))'],
  ['response_headers', 'unreachable'],
])('a fault in %s gives 503', async (callback, body) => {
  const { send, lines } = await startGuest(() => ({ [callback]: body }));
  expect((await send()).status).toBe(503);
  expect(lines('error').map((line) => line.callback)).toEqual([`proxy_on_${callback}`]);
});

test('a trap in a tick fails no request', async () => {
  const { send, causes } = await startGuest(({ call }) => ({
    configure: call('proxy_set_tick_period_milliseconds', 10),
    tick: 'unreachable',
  }));
  expect((await send()).status).toBe(200);
  await expect.poll(causes).toEqual(['unreachable']);
  expect((await send()).status).toBe(200);
});

test.each([
  ['loops', '(loop (br 0))', 5],
  // Each host call is a look at the clock.
  ['runs just under the limit', ({ call }) => call('random_get', 65536, 1).repeat(95), 6],
])('a route that %s is suspended without running the guest, and other routes are not', async (_, fault, runs) => {
  const pass = holdClock();
  steppingClock(2);
  const { send, said } = await startGuest((text) => ({
    request_headers: text.say('ran') + text.ifHeader('x-bad', fault.call ? fault(text) : fault),
  }));
  for (let count = 0; count < 10; count++) await send(BAD);
  expect(said()).toHaveLength(runs);
  expect([(await send()).status, (await send('/second')).status]).toEqual([503, 200]);
  pass(10_000);
  expect((await send()).status).toBe(200);
});

test('a trial sends no HTTP call, and only warns of a conf that the module refuses', async () => {
  const service = await startBackend();
  const text = new GuestText();
  const configure = `${text.httpCall(service.port)} (return (i32.eq (local.get 1) (i32.const 2)))`;
  const file = await wasmFile(text.module({ configure }));
  const plugin = await loadWasmPlugin({ name: 'p', priority: 1, file });
  expect([...plugin.check({ conf: 'ok' })]).toEqual([]);
  expect([...plugin.check({ conf: 'bad' })]).toMatchObject([{ severity: 'warning', field: 'conf' }]);
  await fetch(`${service.url}/later`);
  expect(service.seen.map(({ url }) => url)).toEqual(['/later']);
});
