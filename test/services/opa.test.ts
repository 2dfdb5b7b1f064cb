import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { startGateway, startRoute } from '../support/gateway.ts';
import { startProgram } from './support/program.ts';

const POLICIES = {
  lend: `
    default allow := false
    allow if {
      input.request.method == "GET"
      input.request.headers["x-badge"] == "green"
    }
    headers["X-Shelf"] := input.request.query.shelf if allow
    headers["Location"] := "/desk" if not allow
    status_code := 302 if not allow
    reason := {"ask": "desk"} if not allow`,
  mirror: 'reason := input',
};
let host: string;

beforeAll(async () => {
  const { port, stop } = await startProgram('opa', ({ port, folder }) => {
    for (const [name, rules] of Object.entries(POLICIES)) {
      writeFileSync(join(folder, `${name}.rego`), `package library.${name}\nimport rego.v1\n${rules}\n`);
    }
    return ['run', '--server', '--skip-version-check', '--addr', `127.0.0.1:${port}`, '.'];
  });
  host = `http://127.0.0.1:${port}`;
  return stop;
});

const opa = (policy, more = {}) => ({ opa: { host, policy: `library/${policy}`, timeout: 60000, ...more } });

test("follows a policy's decision, with its headers and its reason", async () => {
  const { send, backend } = await startRoute(opa('lend', { send_headers_upstream: ['X-Shelf'] }));
  const headers = { 'x-badge': 'green', 'x-shelf': 'forged' };
  expect((await send({ path: '/?shelf=9', headers })).status).toBe(200);
  expect((await send({ headers })).status).toBe(200);
  expect(await send({ method: 'DELETE', headers })).toMatchObject({
    status: 302,
    headers: { location: '/desk' },
    json: { ask: 'desk' },
  });
  expect(backend.seen.map((seen) => seen.headers['x-shelf'])).toEqual(['9', undefined]);
});

test('answers 503 for a policy that does not exist', async () => {
  expect((await (await startRoute(opa('absent'))).send()).status).toBe(503);
});

test('describes the route, the service and the consumer, without upstreams', async () => {
  const { upstream } = await startBackend();
  const plugins = { 'key-auth': {}, ...opa('mirror', { with_route: true, with_service: true, with_consumer: true }) };
  const { send, port } = await startGateway({
    services: [{ id: 's', name: 'books', upstream }],
    routes: [{ id: 'r', uri: '/*', service_id: 's', upstream, plugins }],
    consumers: [{ username: 'mira', labels: { custom_id: '7' }, plugins: { 'key-auth': { key: 'k' } } }],
  });
  const { json: input } = await send({ host: 'lib.test', path: '/a%20b?apikey=k&n=1&n=2' });
  expect(input).toMatchObject({
    type: 'http',
    request: { scheme: 'http', method: 'GET', host: 'lib.test', port, path: '/a b', query: { n: ['1', '2'] } },
    var: { remote_addr: '127.0.0.1', server_port: String(port), timestamp: expect.any(Number) },
    route: { id: 'r', uri: '/*', service_id: 's' },
    service: { id: 's', name: 'books' },
    consumer: { username: 'mira', consumer_name: 'mira', custom_id: '7', auth_conf: { key: 'k' } },
  });
  expect(JSON.stringify([input.route, input.service])).not.toContain('upstream');
});
