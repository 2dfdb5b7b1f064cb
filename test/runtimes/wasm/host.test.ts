import { once } from 'node:events';
import { beforeEach, describe, expect, test } from 'vitest';
import { startBackend, startServer } from '../../support/backend.ts';
import { open } from '../../support/client.ts';
import { steppingClock } from '../clocks.ts';
import { GOT, local, OUT, PAUSE, pairs, startGuest, word } from './guest.ts';

// Time limits then count work, whatever the machine.
beforeEach(() => void steppingClock(0.02));

const resumeSaved = (call, direction = 0) =>
  call('proxy_set_effective_context', word(16)) + call('proxy_continue_stream', direction);
const SAVE_ID = '(i32.store (i32.const 16) (local.get 0))';

describe('contexts', () => {
  test('callbacks come in order, from the first request to the removal of the route', async () => {
    const names = 'context_create vm_start configure request_headers response_headers done log delete'.split(' ');
    const { send, said, apply } = await startGuest(({ say }) =>
      Object.fromEntries(names.map((name) => [name, say(name)])),
    );
    expect(said()).toEqual([]);
    await send();
    await expect.poll(said).toContain('delete');
    apply({ routes: [] });
    await expect.poll(said).toEqual([...names.slice(0, 3), 'context_create', ...names.slice(3), 'done', 'delete']);
  });

  test('each route is configured once, with an object as JSON', async () => {
    const { send, said } = await startGuest(
      ({ call, say }) => ({ configure: call('proxy_get_buffer_bytes', 7, 0, local(1), ...OUT) + say(GOT) }),
      { conf: { é: [1] } },
    );
    for (const path of ['/', '/second', '/']) await send(path);
    expect(said()).toEqual(['{"é":[1]}', 'second']);
  });

  test.each([[''], [{}], [3]])('the conf %j is rejected', async (conf) => {
    const { problems } = await startGuest(() => ({ request_headers: '' }), { conf });
    expect(JSON.stringify(problems())).toContain('conf');
  });

  test.each([
    ['access', []],
    ['rewrite', ['ran']],
  ])('http_request_phase %s orders it against authentication', async (phase, expected) => {
    const { send, said } = await startGuest(({ say }) => ({ request_headers: say('ran') }), {
      entry: { http_request_phase: phase, priority: 9000 },
      plugins: { 'key-auth': {} },
    });
    expect((await send()).status).toBe(401);
    expect(said()).toEqual(expected);
  });

  test('a context that is not done waits for proxy_done', async () => {
    const { send, said } = await startGuest(({ call, say }) => ({
      done: `${SAVE_ID} ${call('proxy_set_tick_period_milliseconds', 10)} (return (i32.const 0))`,
      tick:
        call('proxy_set_tick_period_milliseconds', 0) +
        call('proxy_set_effective_context', word(16)) +
        call('proxy_done') +
        say('released'),
      log: say('log'),
    }));
    await send();
    await expect.poll(said).toEqual(['released', 'log']);
  });
});

describe('headers', () => {
  test('are read and changed both ways, with pseudo-headers', async () => {
    const { send, said, backend } = await startGuest(({ call, say }) => {
      const show = (map, name) => call('proxy_get_header_map_value', map, name, ...OUT) + say(GOT);
      const put = (map, name, value) => call('proxy_replace_header_map_value', map, name, value);
      return {
        request_headers: [
          ...[':method', ':path', ':authority', ':scheme', 'X-Old'].map((name) => show(0, name)),
          call('proxy_remove_header_map_value', 0, 'x-old'),
          call('proxy_add_header_map_value', 0, 'x-list', 'b'),
          put(0, ':path', '/new%2F?q=?'),
          put(0, ':method', 'PUT'),
          put(0, ':authority', 'other.test'),
        ].join(''),
        response_headers: show(2, ':status') + put(2, ':status', '202') + put(2, 'x-new', 'yes'),
      };
    });
    const reply = await send({ path: '/a%20b?c', headers: { 'x-old': '1', 'x-list': 'a' } });
    expect(said()).toEqual(['GET', '/a%20b?c', 'example.test', 'http', '1', '200']);
    expect(backend.last()).toMatchObject({ method: 'PUT', url: '/new%2F?q=?' });
    expect(backend.last().headers).toMatchObject({ host: 'other.test', 'x-list': 'a, b' });
    expect(backend.last().headers['x-old']).toBeUndefined();
    expect(reply).toMatchObject({ status: 202, headers: { 'x-new': 'yes' } });
  });

  test('survive a round trip through the guest byte for byte, and can be replaced whole', async () => {
    const { send, backend } = await startGuest(({ call }) => ({
      request_headers: call('proxy_get_header_map_pairs', 0, ...OUT) + call('proxy_set_header_map_pairs', 0, GOT),
      response_headers: call('proxy_set_header_map_pairs', 2, pairs({ 'x-only': '1' })),
    }));
    const { headers, body } = await send({ path: '/x?y', headers: { 'x-bytes': 'caf\xe9' } });
    expect(backend.last()).toMatchObject({ url: '/x?y', headers: { 'x-bytes': 'caf\xe9', host: 'example.test' } });
    expect([headers['x-only'], headers['content-type'], body]).toEqual(['1', undefined, 'hello']);
  });
});

test('bad arguments get a status and harm nothing', async () => {
  const outside = { wat: '(i32.const 262140) (i32.const 8)', count: 2 };
  const wrapping = { wat: '(i32.const -4) (i32.const 8)', count: 2 };
  const cases = [
    ['06', 'proxy_log', 2, outside],
    ['06', 'proxy_log', 2, wrapping],
    ['02', 'proxy_log', 9, 'x'],
    ['06', 'proxy_get_header_map_value', 0, 'host', -1, 4],
    ['01', 'proxy_get_header_map_value', 0, 'absent', ...OUT],
    ['02', 'proxy_get_header_map_value', 99, 'host', ...OUT],
    ['02', 'proxy_add_header_map_value', 0, 'x', 'a\r\nx-injected: 1'],
    ['02', 'proxy_add_header_map_value', 0, 'bad name', 'a'],
    ['02', 'proxy_add_header_map_value', 0, 'x', { wat: '(i32.const 0) (i32.const 200000)', count: 2 }],
    ['02', 'proxy_add_header_map_value', 0, ':path', 'no-slash'],
    ['12', 'proxy_add_header_map_value', 1, 'x', 'a'],
    ['02', 'proxy_set_header_map_pairs', 0, Buffer.from([255, 255, 255, 255])],
    ['01', 'proxy_get_buffer_bytes', 0, 0, 1, ...OUT],
    ['02', 'proxy_get_buffer_bytes', 7, 99, 1, ...OUT],
    ['02', 'proxy_send_local_response', 99, '', '', '', -1],
    ['06', 'proxy_send_local_response', 200, '', outside, '', -1],
    ['02', 'proxy_set_effective_context', 999],
    ['02', 'proxy_http_call', '127.0.0.1:1', pairs({ ':path': '@127.0.0.1:2/' }), '', '', 0, 8],
    ['02', 'proxy_http_call', 'file:///x', '', '', '', 0, 8],
    ['01', 'proxy_set_property', 'remote_addr', '127.0.0.9'],
    ['01', 'proxy_increment_metric', 7, 1n],
    ['12', 'proxy_register_shared_queue', 'queue', 8],
    ['21', 'random_get', outside],
    ['21', 'fd_write', 1, -8, 1, 8],
    ['08', 'fd_write', 3, 0, 0, 8],
    ['08', 'fd_prestat_get', 3, 8],
  ];
  const { send, said, backend, lines } = await startGuest(({ status, sayNumber }) => ({
    request_headers: cases.map(([, name, ...args]) => sayNumber(status(name, ...args))).join(''),
  }));
  expect((await send()).status).toBe(200);
  expect(said().map((got, at) => `${cases[at][1]} ${got}`)).toEqual(cases.map(([want, name]) => `${name} ${want}`));
  expect(backend.last().headers['x-injected']).toBeUndefined();
  expect(lines('warn').map(({ call }) => call)).toEqual(['proxy_register_shared_queue']);
});

test('properties are variables that other plugins see too', async () => {
  const { send, said, backend } = await startGuest(
    ({ call, say }) => ({
      request_headers:
        ['arg_a', 'remote_addr\0', 'route_id', 'request\0protocol', 'plugin_name']
          .map((path) => call('proxy_get_property', path, ...OUT) + say(GOT))
          .join('') + call('proxy_set_property', 'tier', 'gold'),
    }),
    {
      entry: { http_request_phase: 'rewrite', priority: 9000 },
      plugins: { 'proxy-rewrite': { headers: { 'x-tier': '$tier' } } },
    },
  );
  await send('/?a=1');
  expect(said()).toEqual(['1', '127.0.0.1', 'first', 'HTTP/1.1', 'guest']);
  expect(backend.last().headers['x-tier']).toBe('gold');
});

describe('bodies', () => {
  const asking = (call, property) => call('proxy_set_property', property, 'true');

  test('the request body is shown only on request, can be edited, and is bounded', async () => {
    const { send, said, backend, port } = await startGuest(({ call, say, ifHeader }) => ({
      request_headers: ifHeader('x-read', asking(call, 'wasm_process_req_body')),
      request_body:
        call('proxy_get_buffer_bytes', 0, 1, -1, ...OUT) +
        say(GOT) +
        call('proxy_set_buffer_bytes', 0, 0, 0, '<') +
        call('proxy_set_buffer_bytes', 0, -1, 0, '>'),
    }));
    await send({ method: 'POST', body: 'abc' });
    await send({ method: 'POST', body: 'def', headers: { 'x-read': '1' } });
    expect(said()).toEqual(['ef']);
    expect(backend.seen.map(({ body }) => body)).toEqual(['abc', '<def>']);
    const { request, response } = open(port, {
      method: 'POST',
      headers: { 'x-read': '1', 'content-length': '9000000' },
    });
    request.write('x');
    expect((await response).statusCode).toBe(413);
    request.destroy();
  });

  test('a reply streams piece by piece, and its trailers can be changed', async () => {
    let finish;
    const { upstream } = await startServer((_, response) => {
      response.write('one');
      response.addTrailers({ 'x-sum': '1' });
      finish = () => response.end();
    });
    const { port } = await startGuest(
      ({ call }) => ({
        response_headers: asking(call, 'wasm_process_resp_body'),
        response_body: call('proxy_set_buffer_bytes', 1, -1, 0, '|'),
        response_trailers: call('proxy_add_header_map_value', 3, 'x-more', '2'),
      }),
      { upstream },
    );
    const { request, response } = open(port, { headers: { te: 'trailers' } });
    request.end();
    const reply = await response;
    expect(String((await once(reply, 'data'))[0])).toBe('one|');
    finish();
    await once(reply, 'end');
    expect(reply.trailers).toEqual({ 'x-sum': '1', 'x-more': '2' });
  });

  test('a guest that holds back too much of a reply fails that request', async () => {
    const { send, backend, causes } = await startGuest(({ call }) => ({
      response_headers: asking(call, 'wasm_process_resp_body'),
      response_body: '(return (i32.eqz (local.get 2)))',
    }));
    backend.answer = { body: 'ab'.repeat(200_000) };
    expect((await send()).body).toBe(backend.answer.body);
    backend.answer = { body: Buffer.alloc(9_000_000) };
    expect((await send()).status).toBe(503);
    expect(causes()).toEqual([expect.stringContaining('held back')]);
  });
});

describe('local replies and pauses', () => {
  test.each(['request_headers', 'response_headers', 'response_body'])('%s can answer', async (callback) => {
    const { send } = await startGuest(({ call }) => ({
      response_headers: call('proxy_set_property', 'wasm_process_resp_body', '1'),
      [callback]: call('proxy_send_local_response', 451, 'why', 'no', pairs({ 'x-why': 'law' }), -1),
    }));
    expect(await send()).toMatchObject({ status: 451, body: 'no', headers: { 'x-why': 'law' } });
  });

  test('a gRPC client gets the gRPC status', async () => {
    const { send } = await startGuest(({ call }) => ({
      request_headers: call('proxy_send_local_response', 403, '', 'not you', '', 7),
    }));
    expect(await send({ headers: { 'content-type': 'application/grpc' } })).toMatchObject({
      status: 200,
      headers: { 'grpc-status': '7', 'grpc-message': 'not%20you' },
    });
  });

  test('a request waits for its HTTP call even if the guest does not pause it', async () => {
    const service = await startBackend({ body: 'verdict' });
    const { send, backend } = await startGuest(({ call, httpCall }) => ({
      request_headers: httpCall(service.port, { ':method': 'POST', ':path': '/ask?a', ':authority': 'auth.test' }, 'q'),
      http_call_response:
        call('proxy_get_buffer_bytes', 4, 0, local(3), ...OUT) + call('proxy_add_header_map_value', 0, 'x-said', GOT),
    }));
    await send();
    expect(service.last()).toMatchObject({ method: 'POST', url: '/ask?a', body: 'q', headers: { host: 'auth.test' } });
    expect(backend.last().headers['x-said']).toBe('verdict');
  });

  test('a call that times out is delivered with no headers', async () => {
    const silent = await startServer(() => {});
    const { send, said } = await startGuest(({ httpCall, sayNumber }) => ({
      request_headers: httpCall(silent.port, {}, '', 20),
      http_call_response: sayNumber('(local.get 2)'),
    }));
    await send();
    expect(said()).toEqual(['00']);
  });

  test('the context of a client that left stays until its call is answered', async () => {
    let answer;
    const service = await startServer((_, response) => {
      answer = () => response.end();
    });
    const { port, said, backend, engine } = await startGuest(({ call, say, httpCall }) => ({
      request_headers: SAVE_ID + httpCall(service.port) + PAUSE,
      http_call_response: resumeSaved(call) + say('answered'),
      delete: say('deleted'),
    }));
    const { request, response } = open(port);
    response.catch(() => {});
    request.end();
    await expect.poll(() => answer).toBeDefined();
    request.destroy();
    const inFlight = () => engine.metrics.snapshot().find(({ name }) => name.includes('in_flight')).series[0].value;
    await expect.poll(inFlight).toBe(0);
    answer();
    await expect.poll(said).toEqual(['answered', 'deleted']);
    expect(backend.seen).toEqual([]);
  });

  test.each([
    ['request_headers', 0],
    ['response_headers', 1],
  ])('a tick resumes what %s paused', async (callback, direction) => {
    const { send } = await startGuest(({ call }) => ({
      [callback]: SAVE_ID + call('proxy_set_tick_period_milliseconds', 10) + PAUSE,
      tick:
        call('proxy_set_tick_period_milliseconds', 0) +
        resumeSaved(call, direction) +
        call('proxy_add_header_map_value', 2, 'x-ticked', 'yes'),
    }));
    expect(await send()).toMatchObject({ status: 200, body: 'hello', headers: { 'x-ticked': 'yes' } });
  });

  test('a pause that nothing can end fails at once', async () => {
    const { send, backend, causes } = await startGuest(() => ({ request_headers: PAUSE }));
    expect((await send()).status).toBe(503);
    expect(backend.seen).toEqual([]);
    expect(causes()).toEqual([expect.stringContaining('no HTTP call or tick')]);
  });
});

test('shared data outlives the instance, and a stale CAS number is refused', async () => {
  const { send, said } = await startGuest(({ call, status, say, sayNumber, ifHeader }) => {
    const get = ['proxy_get_shared_data', 'key', ...OUT, 12];
    const set = (value, cas) => sayNumber(status('proxy_set_shared_data', 'key', value, cas));
    const write = sayNumber(status(...get)) + set('a', 0) + call(...get) + set('b', word(12)) + set('c', word(12));
    return { request_headers: ifHeader('x-write', `${write} unreachable`) + call(...get) + say(GOT) };
  });
  await send({ headers: { 'x-write': '1' } });
  await send();
  expect(said()).toEqual(['01', '00', '00', '08', 'b']);
});

test('metrics reach the registry', async () => {
  const { send, said, engine } = await startGuest(({ call, status, sayNumber }) => ({
    request_headers: [
      call('proxy_define_metric', 2, 'size', 8),
      call('proxy_record_metric', word(8), 7n),
      call('proxy_define_metric', 1, 'level', 8),
      call('proxy_increment_metric', word(8), -1n),
      call('proxy_define_metric', 0, 'hits', 8),
      call('proxy_increment_metric', word(8), 3n),
      sayNumber(status('proxy_increment_metric', word(8), -1n)),
      call('proxy_get_metric', word(8), 16),
      sayNumber(word(16).wat),
    ].join(''),
  }));
  await send();
  await send();
  expect(said()).toEqual(['02', '03', '02', '06']);
  const families = engine.metrics.snapshot().filter(({ name }) => name.startsWith('portico_wasm'));
  expect(families.map(({ name, series: [one] }) => `${name} ${one.labelValues} ${one.value}`).sort()).toEqual([
    'portico_wasm_counter_total guest,hits 6',
    'portico_wasm_gauge guest,level -2',
    'portico_wasm_histogram guest,size 14',
  ]);
});

test('the clocks tell the time', async () => {
  const asSeconds = (at) => `(i32.wrap_i64 (i64.div_u (i64.load (i32.const ${at})) (i64.const 1000000000)))`;
  const before = Math.floor(Date.now() / 1000);
  const { send } = await startGuest(({ call }) => ({
    request_headers: `${call('proxy_get_current_time_nanoseconds', 16)} ${call('clock_time_get', 0, 0n, 24)}
      (i32.store (i32.const 32) ${asSeconds(16)}) (i32.store (i32.const 36) ${asSeconds(24)})
      ${call('proxy_send_local_response', 200, '', { wat: '(i32.const 32) (i32.const 8)', count: 2 }, '', -1)}`,
  }));
  const { bytes } = await send();
  for (const seconds of [bytes.readUInt32LE(0), bytes.readUInt32LE(4)]) {
    expect(seconds).toBeGreaterThanOrEqual(before);
    expect(seconds).toBeLessThanOrEqual(Date.now() / 1000);
  }
});
