import { join } from 'node:path';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { loadWasmPlugin } from '../../../src/runtimes/wasm/index.ts';
import { DEAD_PORT, startBackend, startServer } from '../../support/backend.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';
import { steppingClock } from '../clocks.ts';
import { buildExamples } from './assemblyscript.ts';

// Time limits then count work, whatever the machine.
beforeEach(() => void steppingClock(0.02));

let folder;
beforeAll(async () => {
  folder = await buildExamples();
}, 600_000);

const load = (example) =>
  loadWasmPlugin({ name: `wasm-${example}`, priority: 1, file: join(folder, `${example}.wasm`) });
const start = async (example, conf) =>
  startRoute({ [`wasm-${example}`]: { conf } }, {}, { plugins: [await load(example)] });

test('fault injection answers its share of the requests', async () => {
  const { send, backend } = await start('fault-injection', 'status=418\nbody=no café\npercentage=50');
  const replies = [];
  for (let sent = 0; sent < 4; sent++) replies.push(await send());
  expect(replies.map(({ status }) => status)).toEqual([200, 418, 200, 418]);
  expect(replies[1].body).toBe('no café');
  expect(backend.seen).toHaveLength(2);
});

test('a conf that the module refuses closes the route', async () => {
  const { send, backend, log } = await start('fault-injection', 'status=7');
  expect((await send()).status).toBe(503);
  expect(backend.seen).toEqual([]);
  expect(log.lines.map(({ message }) => message)).toContainEqual(expect.stringContaining('refused its conf'));
});

test('forward auth follows the verdict on each of many requests at once', async () => {
  const auth = await startBackend(({ headers }) =>
    headers.authorization === 'none' ? { status: 401, body: 'who?' } : { headers: { 'x-user': headers.authorization } },
  );
  const { send, backend } = await start('forward-auth', `address=127.0.0.1:${auth.port}\npath=/check`);
  backend.answer = ({ headers }) => ({ body: headers['x-user'] });
  const users = ['ann', 'none', 'bob', 'cy'];
  const replies = await Promise.all(
    users.map((authorization) => send({ path: '/a?b=c', headers: { authorization, 'x-user': 'root' } })),
  );
  expect(replies.map(({ status, body }) => `${status} ${body}`)).toEqual(['200 ann', '401 who?', '200 bob', '200 cy']);
  expect(auth.last()).toMatchObject({ url: '/check', headers: { 'x-forwarded-uri': '/a?b=c' } });
  expect(backend.seen).toHaveLength(3);
});

test('forward auth refuses when its service is down', async () => {
  const { send } = await start('forward-auth', `address=127.0.0.1:${DEAD_PORT}`);
  expect(await send()).toMatchObject({ status: 503, body: 'try again later' });
});

test('response rewrite finds text that spans pieces of the reply', async () => {
  const { upstream } = await startServer((_, response) => {
    response.setHeader('content-type', 'text/plain');
    response.write('a ca', () => response.end('t and a cat'));
  });
  const plugins = { 'wasm-response-rewrite': { conf: 'find=cat\nreplace=tiger' } };
  const { send, log } = await startGateway(
    { routes: [{ id: 'r', uri: '/*', upstream, plugins }] },
    { plugins: [await load('response-rewrite')] },
  );
  expect(await send()).toMatchObject({
    body: 'a tiger and a tiger',
    headers: { 'x-rewritten': 'true', 'content-length': '19' },
  });
  expect(log.lines.filter(({ level }) => level === 'error')).toEqual([]);
});
