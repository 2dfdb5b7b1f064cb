import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { startBackend, startServer } from '../support/backend.ts';
import { send } from '../support/client.ts';
import { runPortico, scratchFolder } from '../support/portico.ts';
import { RUNNER } from './plugin-runner-source.ts';

function home() {
  const cwd = scratchFolder();
  for (const folder of ['conf', 'logs']) mkdirSync(join(cwd, folder));
  const write = (name, value) =>
    writeFileSync(join(cwd, name), typeof value === 'string' ? value : JSON.stringify(value));
  const read = (name) => readFileSync(join(cwd, name), 'utf8');
  const exists = (name) => existsSync(join(cwd, name));
  async function run(...args) {
    const result = await runPortico(args, { cwd });
    const started = Number(/ready, as process (\d+)/.exec(result.stdout)?.[1]);
    if (started) onTestFinished(() => void (exists('logs/portico.sock') && process.kill(started, 'SIGKILL')));
    return result;
  }
  return { write, read, exists, run };
}

it('starts, reloads without losing a request, refuses a bad config, and quits', { timeout: 120_000 }, async () => {
  const { write, read, exists, run } = home();
  const waiting = [];
  const { upstream } = await startServer((request, response) =>
    request.url === '/slow' ? waiting.push(response) : response.end(request.headers['x-forwarded-proto']),
  );
  const routes = [{ id: 'r', uri: '/*', upstream }];
  write('conf/apisix.yaml', {
    routes: [...routes, { id: 'old', uri: '/old', plugins: { mocking: { response_example: 'old' } } }],
  });
  write('conf/config.yaml', { 'shutdown-timeout': '100s', plugins: ['mocking'] });
  expect(await run('start')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`process ${read('logs/portico.pid').trim()}.`),
  });
  const port = Number(/"listener":"http","address":"[\d.]+:(\d+)"/.exec(read('logs/error.log'))[1]);
  const bodyOf = async (path) => (await send(port, { path, headers: { 'x-forwarded-proto': 'https' } })).body;
  expect([await bodyOf('/'), await bodyOf('/old')]).toEqual(['http', 'old']);
  expect(await run('start')).toMatchObject({ code: 1, stderr: expect.stringContaining('already running') });

  const slow = bodyOf('/slow');
  await expect.poll(() => waiting).toHaveLength(1);
  write('conf/apisix.yaml', {
    routes: [...routes, { id: 'new', uri: '/new', upstream, plugins: { echo: { body: 'new' } } }],
  });
  write('conf/config.yaml', {
    'shutdown-timeout': '100s',
    plugins: ['echo'],
    'trusted-proxies': '127.0.0.1/32',
    tenancy: 'strict',
  });
  const { stdout } = await run('reload');
  expect(stdout).toContain('applied: trusted-proxies, plugins\nnot applied until "portico restart": tenancy\n');
  expect([await bodyOf('/'), await bodyOf('/old'), await bodyOf('/new')]).toEqual(['https', 'https', 'new']);
  waiting[0].end('late');
  expect(await slow).toBe('late');

  write('conf/config.yaml', { 'trusted-proxies': 'nonsense' });
  expect(await run('reload')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('config.yaml: trusted-proxies'),
  });
  expect(await bodyOf('/')).toBe('https');

  expect(await run('quit')).toMatchObject({ code: 0 });
  await expect(bodyOf('/')).rejects.toThrow('ECONNREFUSED');
  expect(exists('logs/portico.pid')).toBe(false);
  expect(read('logs/access.log')).toContain('/slow');
});

it('fails to start with the cause', async () => {
  const { write, exists, run } = home();
  const { port } = await startBackend();
  write('mine.yaml', { 'log-level': 'warn' });
  write('apisix.yaml', { routes: [] });
  const { code, stderr } = await run('start', '-c', 'mine.yaml', '--http', `127.0.0.1:${port}`);
  expect([code, exists('logs/portico.pid')]).toEqual([1, false]);
  expect(stderr).toContain(`127.0.0.1:${port}`);
});

it('leaves alone the process that a stale pid file names', async () => {
  const { write, exists, run } = home();
  const other = spawn('cat');
  onTestFinished(() => void other.kill());
  write('logs/portico.pid', `${other.pid}\n`);
  expect(await run('stop')).toMatchObject({ code: 0, stdout: 'Portico is not running here\n' });
  other.stdin.end('alive');
  expect(String(await other.stdout.toArray())).toBe('alive');
  expect(exists('logs/portico.pid')).toBe(false);
});

it("keeps the plugin runner through a reload of APISIX's config.yaml, and shows only new warnings", {
  timeout: 120_000,
}, async () => {
  const { write, read, run } = home();
  const config = (apisix) => ({
    apisix: { enable_admin: false, proxy_mode: 'http&stream', stream_proxy: { tcp: ['127.0.0.1:0'] }, ...apisix },
    nginx_config: { max_pending_timers: 1, max_running_timers: 1 },
    plugins: ['ext-plugin-pre-req', 'mocking'],
    plugin_attr: { 'log-rotate': { interval: 60 } },
    discovery: { dns: { servers: ['127.0.0.1:8600'] } },
    xrpc: { protocols: [{ name: 'redis' }, { name: 'custom' }] },
    'ext-plugin': { cmd: [process.execPath, 'runner.cjs'] },
  });
  write('runner.cjs', RUNNER);
  write('conf/config.yaml', config({}));
  const plugins = { 'ext-plugin-pre-req': {}, mocking: { response_example: 'passed' } };
  write('conf/apisix.yaml', { routes: [{ id: 'r', uri: '/', plugins }] });
  const { stderr } = await run('start');
  const fromRunner = /^warn: the plugin runner wrote: \{.*\n/m;
  expect(stderr.replace(fromRunner, '').trim().split('\n')).toEqual([
    expect.stringContaining('nginx_config.max_pending_timers, nginx_config.max_running_timers: '),
    expect.stringContaining('plugin_attr.log-rotate: has no effect, as in APISIX, unless plugins lists it'),
    expect.stringContaining('xrpc.protocols[1]: there is no custom'),
    expect.stringMatching(/discovery.dns: has no effect: .*--resolver/),
  ]);
  expect((await run('reload')).stdout).toBe('Portico has reloaded\n');

  write('conf/config.yaml', config({ trusted_addresses: ['10.0.0.0/8'], enable_http2: false }));
  expect((await run('reload')).stdout).toMatch(/^warning: .*apisix.enable_http2.*\napplied: trusted-proxies\nPortico/);
  const port = Number(/"listener":"http","address":"[\d.]+:(\d+)"/.exec(read('logs/error.log'))[1]);
  expect((await send(port, {})).body).toBe('passed');
  expect(await run('quit')).toMatchObject({ code: 0 });
});
