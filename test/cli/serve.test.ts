import { Agent } from 'node:http';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startBackend, startServer } from '../support/backend.ts';
import { sendRaw } from '../support/client.ts';
import { runPortico, scratchFolder, startPortico } from '../support/portico.ts';

// Starting a process and its threads takes most of each test's time.
vi.setConfig({ testTimeout: 180_000 });

const everything = (upstream, plugins = {}) => ({ routes: [{ id: 'all', uri: '/*', upstream, plugins }] });

function keepAliveAgent() {
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  return agent;
}

it('serves HTTP and HTTPS from files, and logs a problem once as it comes and goes', async () => {
  const backend = await startBackend();
  const route = (more) => `routes:\n  - id: r\n    uri: /*\n    upstream: ${JSON.stringify(backend.upstream)}\n${more}`;
  const portico = await startPortico({
    documents: route(''),
    args: ['--https', '127.0.0.1:0', '--trusted-proxies', '127.0.0.0/8'],
    env: { PORTICO_PORT: 'tcp://10.0.0.1:80', PORTICO_SERVICE_HOST: '10.0.0.1' },
  });
  expect((await portico.send({ path: '/x', headers: { 'x-forwarded-proto': 'wss' } })).body).toBe('hello');
  expect(backend.last().headers['x-forwarded-proto']).toBe('wss');
  expect(await portico.send({ tls: {} })).toMatchObject({ status: 200, certificate: 'Portico default certificate' });
  await expect.poll(() => JSON.parse(portico.accessLines[0] ?? '{}')).toMatchObject({ path: '/x', status: 200 });
  const paths = ['/healthz', '/readyz', '/other'];
  expect(await Promise.all(paths.map(async (path) => (await portico.status(path)).status))).toEqual([200, 200, 404]);
  const probe = 'GET /readyz HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n';
  for (const header of ['PROXY TCP4 192.0.2.1 192.0.2.2 1 2\r\n', '\r\n\r\n\0\r\nQUIT\n\x20\0\0\0'])
    expect(await sendRaw(portico.ports.status, header + probe)).toMatch(/^HTTP\/1.1 200/);
  expect(await portico.metric('process_resident_memory_bytes')).toBeGreaterThan(0);

  const rejections = () => portico.logged('object is rejected; its last good spec keeps serving');
  portico.apply(route('    priority: high\n'));
  await expect.poll(rejections).toMatchObject([{ object: 'routes r', at: `${portico.file}:5` }]);
  expect(await portico.metric('portico_rejected_objects')).toBe(1);
  portico.apply(route('    priority: high\n  - {id: other, uri: /other, upstream: {nodes: []}}\n'));
  await expect.poll(async () => (await portico.send('/other')).status).toBe(503);
  portico.apply(route('    priority: 1\n'));
  await expect.poll(() => portico.logged('a problem is fixed')).toMatchObject([{ object: 'routes r' }]);
  expect([rejections().length, await portico.metric('portico_rejected_objects')]).toEqual([1, 0]);
});

it('takes the list of plugins and the limits from a file', async () => {
  const { upstream } = await startBackend();
  const folder = scratchFolder({ 'portico.yaml': 'plugins: [key-auth]\nmax-header-size: 2Ki\naccess-log: off\n' });
  const portico = await startPortico({
    documents: everything(upstream, { 'request-id': {} }),
    args: ['--config', join(folder, 'portico.yaml')],
  });
  expect((await portico.send()).status).toBe(503);
  expect((await portico.send({ headers: { long: 'x'.repeat(8000) } })).status).toBe(431);
  expect([await portico.stop(), portico.accessLines]).toEqual([0, []]);
});

it('is not ready while the API server is away, and stops all the same', async () => {
  const { url } = await startBackend({ status: 503 });
  const kubeconfig = JSON.stringify({
    'current-context': 'c',
    contexts: [{ name: 'c', context: { cluster: 'c' } }],
    clusters: [{ name: 'c', cluster: { server: url } }],
  });
  const args = ['--kubeconfig', join(scratchFolder({ kubeconfig }), 'kubeconfig')];
  const portico = await startPortico({ args, wait: false });
  await expect.poll(() => portico.logs.some(({ msg }) => msg?.includes('answered 503'))).toBe(true);
  expect([(await portico.status('/readyz')).status, (await portico.status('/healthz')).status]).toEqual([503, 200]);
  expect(await portico.metric('portico_watch_age_seconds{kind="Ingress"}')).toBeGreaterThan(0);
  expect(await portico.stop()).toBe(0);
});

it('fails with one line when it cannot start', async () => {
  const { port } = await startBackend();
  const cwd = scratchFolder({ 'a.yaml': 'routes: []', 'attr.yml': 'plugin_attr: {key-auth: 5}' });
  const files = ['--manifests', 'a.yaml'];
  const cases = [
    [['--htp', ':80'], 2, /unknown option '--htp'.*--http/],
    [['--workers', '0'], 2, /--workers: must be a whole number from 1 to 256, or auto/],
    [[...files, '--config', 'attr.yml'], 2, /plugin_attr.key-auth: must be object/],
    [[...files, '--http', `127.0.0.1:${port}`, '--workers', '2'], 1, /--http: cannot listen on .*in use/],
    [[...files, '--status', `127.0.0.1:${port}`], 1, /--status: cannot listen on .*in use/],
    [['--kubeconfig', 'missing'], 1, /there is no kubeconfig at missing/],
    [['--manifests', 'missing', '--status', 'off'], 1, /missing: /],
  ];
  for (const [args, code, message] of cases) {
    const result = await runPortico(['serve', ...args], { cwd });
    expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(/^portico: .*\n$/) });
    expect(result.stderr).toMatch(message);
  }
});

it('drops and counts whole lines while the log pipe is blocked or closed, and goes on serving', async () => {
  const { upstream } = await startBackend();
  const portico = await startPortico({ documents: everything(upstream) });
  const sent = { agent: keepAliveAgent(), headers: { 'user-agent': 'x'.repeat(30_000) } };
  const dropped = () => portico.metric('portico_log_lines_dropped_total{stream="access"}');
  portico.child.stdout.pause();
  for (let count = 0; count < 200; count++) expect((await portico.send(sent)).status).toBe(200);
  await expect.poll(dropped).toBeGreaterThan(0);

  portico.child.stdout.resume();
  await expect.poll(async () => portico.accessLines.length + (await dropped())).toBe(200);
  expect(portico.accessLines.every((line) => JSON.parse(line).status === 200)).toBe(true);

  const before = await dropped();
  portico.child.stdout.destroy();
  portico.child.stderr.destroy();
  await expect.poll(() => portico.send().then(dropped)).toBeGreaterThan(before);
  portico.apply({ routes: [{ id: 'bad', uri: 5 }] });
  await expect.poll(async () => (await portico.send()).status).toBe(404);
  expect(await portico.stop()).toBe(0);
});

it('takes --lean-http, and says that it has no effect', async () => {
  const { upstream } = await startBackend();
  const portico = await startPortico({ documents: everything(upstream), args: ['--lean-http', 'off'] });
  expect((await portico.send()).status).toBe(200);
  expect(portico.logged('--lean-http has no effect: there is only one HTTP/1.1 path')).toHaveLength(1);
});

it('loses no request to SIGTERM under load', async () => {
  const held = [];
  const { upstream } = await startServer((request, response) =>
    request.url === '/held' ? held.push(response) : response.end(),
  );
  const portico = await startPortico({
    documents: everything(upstream),
    args: ['--workers', '2', '--shutdown-delay', '500ms'],
  });
  const statuses = [];
  const clients = Array.from({ length: 8 }, async () => {
    const agent = keepAliveAgent();
    for (let reply; reply?.headers.connection !== 'close'; statuses.push(reply.status)) {
      reply = await portico.send({ agent });
    }
  });
  const slow = portico.send('/held');
  await expect.poll(() => held.length === 1 && statuses.length > 100).toBe(true);

  portico.child.kill('SIGTERM');
  await Promise.all(clients);
  expect(await portico.status('/readyz')).toMatchObject({ status: 503, body: 'stopping\n' });
  held[0].end('finished');
  expect((await slow).body).toBe('finished');
  expect(await portico.exited).toBe(0);
  expect(new Set(statuses)).toEqual(new Set([200]));
  expect(portico.accessLines).toHaveLength(statuses.length + 1);
});

it('keeps accepting during the delay, and exits at once on a second signal', async () => {
  const { upstream } = await startBackend();
  const portico = await startPortico({ documents: everything(upstream), args: ['--shutdown-delay', '1h'] });
  portico.child.kill('SIGTERM');
  await expect.poll(async () => (await portico.status('/readyz')).status).toBe(503);
  expect((await portico.send()).status).toBe(200);
  expect(await portico.stop()).toBe(143);
});

it('cuts off a request that outlasts the shutdown timeout', async () => {
  const held = [];
  const { upstream } = await startServer((_request, response) => held.push(response));
  const portico = await startPortico({ documents: everything(upstream), args: ['--shutdown-timeout', '100ms'] });
  const outcome = portico.send().catch((error) => error.code);
  await expect.poll(() => held.length).toBe(1);
  expect([await portico.stop(), await outcome]).toEqual([0, 'ECONNRESET']);
});
