import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeAction, encodeRequestCall } from '../../../src/plugins/runners/messages.ts';
import { Table } from '../../../src/plugins/runners/table.ts';
import { startBackend, startTcpServer, upstreamOf } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';
import { scratchFolder } from '../../support/portico.ts';
import { entries, startRunner, u8, u16 } from './stand-in.ts';

const [PRE, POST, RESP] = ['ext-plugin-pre-req', 'ext-plugin-post-req', 'ext-plugin-post-resp'];
const stop = (status, body, ...headers) => [undefined, u8(1), [u16(status), entries(...headers), body]];
const named = (value, more = {}) => ({ conf: [{ name: 'p', value }], ...more });

/** `routes` has the plugins of each path. */
async function start(routes, run, { answer = {}, timeout = 60 } = {}) {
  const socket = join(scratchFolder(), 'runner.sock');
  const runner = run && (await startRunner(socket, run));
  const backend = await startBackend(answer);
  const { upstream } = backend;
  const gateway = await startGateway(
    { routes: Object.entries(routes).map(([uri, plugins], id) => ({ id: id + 1, uri, upstream, plugins })) },
    { pluginAttributes: Object.fromEntries([PRE, POST, RESP].map((name) => [name, { socket, timeout }])) },
  );
  expect(gateway.problems()).toEqual([]);
  return { ...gateway, backend, runner, socket };
}

it('shows the runner the request, answers its questions, and sends its answer', async () => {
  const { send, backend } = await start({ '/*': { [PRE]: named('v') } }, async ({ conf, table, ask }) => {
    const seen = {
      conf,
      source: [...table.bytes(1)],
      method: table.uint(2, 1),
      path: table.bytes(3).toString(),
      args: table.entries(4),
      header: table.entries(5).filter(([name]) => name === 'x-a'),
      asked: [await ask(1, 'arg_a'), await ask(1, 'unknown'), await ask(2)],
    };
    return stop(418, JSON.stringify(seen), ['X-B', '1'], ['x-b', '2']);
  });
  const reply = await send({ method: 'PUT', path: '/caf%C3%A9?a=1+2&flag', headers: { 'X-A': 'b' }, body: 'text' });
  expect(reply).toMatchObject({ status: 418, headers: { 'x-b': '1, 2' } });
  expect(JSON.parse(reply.body)).toEqual({
    conf: { p: 'v' },
    source: [127, 0, 0, 1],
    method: 3,
    path: '/café',
    args: [
      ['a', '1 2'],
      ['flag', null],
    ],
    header: [['x-a', 'b']],
    asked: ['1 2', null, 'text'],
  });
  expect(backend.seen).toEqual([]);
});

it('rewrites the request', async () => {
  const headers = entries(['X-New', 'a\r\nb'], ['x-old'], ['host', 'inner.test']);
  const args = entries(['a', '&'], ['a', '2'], ['b']);
  const replyHeaders = entries(['X-Reply', 'r'], ['Content-Length', '1']);
  const rewrite = [undefined, u8(2), ['/new path?', headers, args, replyHeaders, 'other']];
  const { send, backend } = await start({ '/*': { [POST]: named('') } }, () => rewrite, { answer: { body: 'whole' } });
  const reply = await send({ method: 'POST', path: '/old?a=0&b=1&c=%41', headers: { 'X-Old': '1' }, body: 'text' });
  expect(reply).toMatchObject({ status: 200, body: 'whole', headers: { 'x-reply': 'r' } });
  const [seen] = backend.seen;
  expect(seen).toMatchObject({ url: '/new%20path%3F?c=%41&a=%26&a=2', body: 'other' });
  expect(seen.headers).toMatchObject({ 'x-new': 'a%0D%0Ab', host: 'inner.test' });
  expect(seen.headers).not.toHaveProperty('x-old');
});

it('gives the runner the reply before other filters, and streams one that it leaves alone', async () => {
  const body = 'x'.repeat(300_000);
  const filter = { 'response-rewrite': { filters: [{ regex: '^', replace: '>' }] } };
  const { send } = await start(
    { '/change': { [RESP]: named('change'), ...filter }, '/read': { [RESP]: named('read') }, '/pass': { [RESP]: {} } },
    async ({ conf, table, ask }) => {
      const given = conf.p && (await ask(3));
      if (conf.p !== 'change') return [];
      return [undefined, u16(table.uint(1, 2) + 1), entries(['X-New', '1']), `${given.length} bytes`];
    },
    { answer: { status: 201, headers: { 'X-Old': '1' }, body } },
  );
  const changed = await send('/change');
  expect(changed).toMatchObject({ status: 202, body: '>300000 bytes', headers: { 'x-new': '1' } });
  expect(changed.headers).not.toHaveProperty('x-old');
  for (const path of ['/read', '/pass'])
    expect(await send(path)).toMatchObject({ status: 201, body, headers: { 'x-old': '1' } });
});

it("prepares a forgotten configuration again, and never uses an earlier runner's token", async () => {
  const run = ({ conf }) => stop(200, conf.p);
  const { send, runner, socket } = await start({ '/a': { [PRE]: named('a') }, '/b': { [PRE]: named('b') } }, run);
  const bodies = async (...paths) => {
    const seen = [];
    for (const path of paths) seen.push((await send(path)).body);
    return seen.join('');
  };
  expect(await bodies('/a', '/b', '/a')).toBe('aba');
  expect(runner.confs.size).toBe(2);
  runner.confs.clear();
  expect(await bodies('/a')).toBe('a');
  await runner.stop();
  expect((await send('/a')).status).toBe(503);
  await startRunner(socket, run);
  expect(await bodies('/b', '/a', '/b')).toBe('bab');
});

it.each([
  ['absent', undefined, 60],
  ['silent', () => new Promise(() => {}), 0.05],
  ['malformed', () => Buffer.from('no FlatBuffer'), 60],
  ['empty', () => Buffer.alloc(0), 60],
])('refuses when the runner is %s, unless the route may degrade', async (_, run, timeout) => {
  const routes = [PRE, RESP].flatMap((name) => [
    [`/${name}`, { [name]: named('') }],
    [`/${name}/degraded`, { [name]: named('', { allow_degradation: true }) }],
  ]);
  const { send } = await start(Object.fromEntries(routes), run, { timeout, answer: { body: 'secret' } });
  for (const name of [PRE, RESP]) {
    expect(await send(`/${name}`)).toMatchObject({ status: 503, body: expect.not.stringContaining('secret') });
    expect(await send(`/${name}/degraded`)).toMatchObject({ status: 200, body: 'secret' });
  }
});

it("does not degrade for the client's own fault", async () => {
  const routes = { '/*': { [PRE]: named('', { allow_degradation: true }) } };
  const { send } = await start(routes, async ({ ask }) => stop(403, await ask(2)));
  expect((await send(`/?${'a&'.repeat(2049)}`)).status).toBe(400);
  expect((await send({ method: 'PURGE' })).status).toBe(405);
  expect((await send({ method: 'POST', headers: { 'Content-Length': 2 ** 24 }, body: 'x' })).status).toBe(413);
});

it("refuses past one configuration's share of calls, and serves the others", async () => {
  let waiting = 0;
  const { send } = await start({ '/slow': { [PRE]: named('slow') }, '/fast': { [PRE]: named('fast') } }, ({ conf }) =>
    conf.p === 'slow' ? new Promise(() => waiting++) : stop(200, 'fast'),
  );
  for (let n = 0; n < 256; n++) send('/slow').catch(() => {});
  await expect.poll(() => waiting).toBe(256);
  expect([(await send('/slow')).status, (await send('/fast')).body]).toEqual([503, 'fast']);
});

it('answers 502 if the backend breaks off while the runner waits for its body', async () => {
  let connection;
  const backend = await startTcpServer((socket) => {
    connection = socket.once('data', () => socket.write('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\npart'));
  });
  const { send, apply } = await start({}, async ({ ask }) => {
    connection.destroy();
    return [undefined, undefined, undefined, await ask(3)];
  });
  const plugins = { [RESP]: named('', { allow_degradation: true }) };
  apply({ routes: [{ id: 'r', uri: '/', upstream: upstreamOf(backend.port), plugins }] });
  expect((await send('/')).status).toBe(502);
});

it('warns where no runner is set', async () => {
  const { problems } = await startGateway(
    { routes: [{ id: 'r', uri: '/', upstream: { nodes: {} }, plugins: { [PRE]: {} } }] },
    { pluginAttributes: {} },
  );
  expect(problems()).toMatchObject([{ severity: 'warning', cause: expect.stringContaining('--plugin-runner') }]);
});

it('carries any bytes in names and values', () => {
  const bytes = fc.uint8Array().map((array) => Buffer.from(array).toString('latin1'));
  const lists = fc.array(fc.tuple(bytes, fc.option(bytes, { nil: undefined })));
  fc.assert(
    fc.property(lists, fc.integer({ min: 0, max: 2 ** 32 - 1 }), (headers, token) => {
      const call = { source: Uint8Array.of(1), method: 0, path: '/', args: [], headers };
      const table = new Table(Buffer.from(encodeRequestCall(1, token, call)));
      expect([table.entries(5), table.uint(6, 4)]).toEqual([headers, token]);
    }),
  );
});

it('reads what the Python runner wrote', () => {
  const recorded =
    'EAAAAAAACgASAAwACwAEAAoAAAAYAAAAAAAAAQEAAAAAAAoAEAAOAAQACAAKAAAAGAAAAAgAAAAAAJMBBwAAAHJlZnVzZWQAAQAAAAwAAAAIAAwACAAEAAgAAAAIAAAADAAAAAIAAABubwAABQAAAFgtV2h5AAAA';
  expect(decodeAction(Buffer.from(recorded, 'base64'))).toEqual({
    stop: { status: 403, headers: [['X-Why', 'no']], body: Buffer.from('refused') },
  });
});
