import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { SSEClientTransport } from '@modelcontextprotocol/sdk/client/sse.js';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { LinesToEvents } from '../../../src/plugins/ai/mcp-bridge/lines.ts';
import { startGateway } from '../../support/gateway.ts';
import { custom } from '../../support/objects.ts';
import { scratchFolder, startPortico } from '../../support/portico.ts';

const WAIT = { timeout: 20_000 };
const shell = (script) => ({ command: 'sh', args: ['-c', script] });
const CAT = { command: 'cat' };

function isAlive(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

async function start(config, listed = {}, { plugins = {}, consumers = [] } = {}) {
  const gateway = await startGateway(
    { routes: [{ id: 'r', uri: '/*', plugins: { 'mcp-bridge': config, ...plugins } }], consumers },
    { pluginAttributes: { 'mcp-bridge': { commands: [{ ...config, ...listed }] } } },
  );
  const url = `http://127.0.0.1:${gateway.port}`;
  async function open(headers = {}) {
    const leaving = new AbortController();
    onTestFinished(() => leaving.abort());
    const response = await fetch(`${url}/sse`, { headers, signal: leaving.signal });
    const session = { status: response.status, seen: '', isOver: false, leave: () => leaving.abort() };
    const sink = new WritableStream({ write: (piece) => void Object.assign(session, { seen: session.seen + piece }) });
    const over = () => Object.assign(session, { isOver: true });
    response.body.pipeThrough(new TextDecoderStream()).pipeTo(sink).then(over, over);
    const find = async (pattern) => {
      await expect.poll(() => session.seen, WAIT).toMatch(pattern);
      return pattern.exec(session.seen)[1];
    };
    const post = async (body, as = headers) =>
      (await fetch(url + (await find(/data: (\/.*)\n/)), { method: 'POST', body, headers: as })).status;
    return Object.assign(session, { find, post });
  }
  return { ...gateway, url, open };
}

it('serves the official client from a real server, whichever thread gets a message', async () => {
  const server = { command: process.execPath, args: [join(import.meta.dirname, 'mcp-server.mjs'), '$HOME; *'] };
  const plugin_attr = { 'mcp-bridge': { commands: [{ ...server, env: { TOKEN: 't' } }] } };
  const plugins = [{ name: 'mcp-bridge', config: { base_uri: '/mcp', ...server } }];
  const portico = await startPortico({
    documents: custom('ApisixRoute', 'default/mcp', { http: [{ name: 'a', match: { paths: ['/mcp/*'] }, plugins }] }),
    args: ['--workers', '2', '--config', join(scratchFolder({ 'c.yaml': JSON.stringify({ plugin_attr }) }), 'c.yaml')],
  });
  const client = new Client({ name: 'test', version: '1' });
  onTestFinished(() => client.close());
  const requestInit = { headers: { connection: 'close' } };
  await client.connect(
    new SSEClientTransport(new URL(`http://127.0.0.1:${portico.ports.http}/mcp/sse`), { requestInit }),
  );
  expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(['look']);
  // Each call has a connection of its own, so they spread over the threads.
  const results = await Promise.all(Array.from({ length: 40 }, () => client.callTool({ name: 'look' })));
  const { pid, ...seen } = JSON.parse(results[39].content[0].text);
  expect(seen).toEqual({ env: { PATH: '/usr/local/bin:/usr/bin:/bin', TOKEN: 't' }, args: ['$HOME; *'] });
  expect(isAlive(pid)).toBe(true);
  await client.close();
  await expect.poll(() => isAlive(pid), WAIT).toBe(false);
});

it("runs only the operator's command lines, for the namespaces listed", async () => {
  const other = await start({ command: 'cat', args: ['/etc/hostname'] }, { args: [] });
  expect(other.problems()[0]).toMatchObject({ severity: 'error', cause: expect.stringContaining('plugin_attr') });
  const foreign = await start(CAT, { namespaces: ['team'] });
  for (const gateway of [other, foreign]) expect((await gateway.open()).status).toBeGreaterThanOrEqual(400);
});

it('needs a namespace to be listed under strict tenancy', async () => {
  const plugins = [{ name: 'mcp-bridge', config: CAT }];
  const route = custom('ApisixRoute', 'team/mcp', {
    http: [{ name: 'a', match: { hosts: ['example.test'], paths: ['/*'] }, plugins }],
  });
  for (const [namespaces, status] of [
    [undefined, 503],
    [['team'], 404],
  ]) {
    const pluginAttributes = { 'mcp-bridge': { commands: [{ ...CAT, namespaces }] } };
    const { send } = await startGateway(route, { pluginAttributes, controller: { tenancy: 'strict' } });
    expect((await send({ method: 'POST', path: '/message' })).status).toBe(status);
  }
});

it('keeps a session to its consumer, and bounds sessions and messages', async () => {
  const consumers = ['ann', 'bob', 'cy'].map((key) => ({ username: key, plugins: { 'key-auth': { key } } }));
  const limits = { max_sessions: 2, max_sessions_per_client: 1 };
  const { open } = await start(CAT, limits, { plugins: { 'key-auth': {} }, consumers });
  const ann = await open({ apikey: 'ann' });
  expect(await ann.post('{"id":1}', { apikey: 'bob' })).toBe(404);
  expect([await ann.post('{"id":1}\n{"id":2}'), await ann.post(`"${'x'.repeat(2 ** 22)}"`)]).toEqual([400, 413]);
  expect(await ann.post('{"id":\r\n12345678901234567890}')).toBe(202);
  expect(await ann.find(/event: message\ndata: (.*)\n\n/)).toBe('{"id":  12345678901234567890}');
  const status = async (apikey) => (await open({ apikey })).status;
  expect([await status('ann'), await status('bob'), await status('cy')]).toEqual([429, 200, 503]);
  ann.leave();
  await expect.poll(() => status('cy'), WAIT).toBe(200);
  expect(await ann.post('{}')).toBe(404);
});

it('refuses messages for a process that does not read, and kills it and its children', async () => {
  const { open } = await start(shell('trap "" TERM; sleep 60 & echo $$ $!; wait'));
  const session = await open();
  const pids = (await session.find(/data: (\d+ \d+)\n/)).split(' ');
  const big = JSON.stringify({ text: 'x'.repeat(3 * 2 ** 20) });
  expect([await session.post(big), await session.post(big), await session.post(big)]).toEqual([202, 202, 503]);
  expect(pids.map(isAlive)).toEqual([true, true]);
  session.leave();
  await expect.poll(() => pids.map(isAlive), WAIT).toEqual([false, false]);
});

it.each([
  ['exits', shell('echo oops >&2; printf {}'), {}, /\n\nevent: message\ndata: {}\n\n$/],
  ['writes an endless line', { command: 'cat', args: ['/dev/zero'] }, {}, /sessionId=\S+\n\n$/],
  ['is idle', CAT, { idle_timeout: 0.05 }, /sessionId=\S+\n\n$/],
])('ends the session of a process that %s', async (_, config, listed, ending) => {
  const { open } = await start(config, { ...listed, max_sessions: 1 });
  const session = await open();
  await expect.poll(() => session.isOver, WAIT).toBe(true);
  expect(session.seen).toMatch(ending);
  expect(session.seen).not.toContain('oops');
  await expect.poll(async () => (await open()).status, WAIT).toBe(200);
});

it('forwards standard error on request, and answers 500 for a missing program', async () => {
  const talker = await start(shell(`echo 'a "b"' >&2; cat`), { forward_stderr: true });
  expect(JSON.parse(await (await talker.open()).find(/data: ({.*)\n/)).params).toEqual({ content: 'a "b"' });
  const { open } = await start({ command: '/no/such/program' }, { max_sessions: 1 });
  expect([(await open()).status, (await open()).status]).toEqual([500, 500]);
});

it('makes the same events however the output is split', async () => {
  const lines = fc.array(fc.string({ unit: 'binary' }).map((value) => JSON.stringify([value])));
  await fc.assert(
    fc.asyncProperty(lines, fc.integer({ min: 1, max: 30 }), async (sent, size) => {
      const bytes = Buffer.from(sent.join('\r\n\n'));
      const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
        bytes.subarray(at * size, (at + 1) * size),
      );
      const events = await text(Readable.from(pieces).pipe(new LinesToEvents((line) => line)));
      expect(events).toBe(sent.map((line) => `event: message\ndata: ${line}\n\n`).join(''));
    }),
    { seed: 1 },
  );
});
