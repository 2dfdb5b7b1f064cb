// The binary, on two threads, with Debian's Prometheus, rsyslog and tar.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { startTcpSink } from '../plugins/logging/support.ts';
import { DEAD_PORT, startBackend, upstreamOf } from '../support/backend.ts';
import { send } from '../support/client.ts';
import { scratchFolder, startPortico } from '../support/portico.ts';
import { startProgram } from './support/program.ts';

const PATIENCE = { timeout: 90_000, interval: 500 };
const chartFile = (name) => parse(readFileSync(`charts/portico/files/${name}`, 'utf8'));
const linesOf = (path) => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : []);

async function startWithFile(name, file, contentFor, argsFor) {
  const program = await startProgram(name, (place) => {
    writeFileSync(join(place.folder, file), contentFor(place));
    return argsFor(place);
  });
  onTestFinished(program.stop);
  return program;
}

function startTwoWorkers(documents, config = {}) {
  const file = join(scratchFolder({ 'config.yaml': JSON.stringify(config) }), 'config.yaml');
  return startPortico({ documents, args: ['--workers', '2', '--config', file] });
}

/** Some metrics exist only with a cluster. They are declared even if it cannot be reached. */
async function metricsWithCluster() {
  const kubeconfig = {
    clusters: [{ name: 'c', cluster: { server: `https://127.0.0.1:${DEAD_PORT}` } }],
    users: [{ name: 'u', user: { token: 't' } }],
    contexts: [{ name: 'x', context: { cluster: 'c', user: 'u' } }],
    'current-context': 'x',
  };
  const file = join(scratchFolder({ kubeconfig: JSON.stringify({ apiVersion: 'v1', ...kubeconfig }) }), 'kubeconfig');
  const portico = await startPortico({ args: ['--kubeconfig', file], wait: false });
  await expect.poll(() => portico.ports.status, PATIENCE).toBeDefined();
  const { body } = await portico.status('/metrics');
  await portico.stop('SIGKILL');
  return body;
}

it("is scraped by Prometheus, and has every metric that the chart's queries name", async () => {
  const { upstream } = await startBackend();
  const udp = { host: '127.0.0.1', port: DEAD_PORT };
  const portico = await startTwoWorkers({
    routes: [
      {
        id: 'r',
        name: 'a "quoted\\" name',
        uri: '/*',
        upstream,
        plugins: { prometheus: { prefer_name: true }, 'udp-logger': udp },
      },
      { id: 'dead', uri: '/dead', upstream: upstreamOf(DEAD_PORT), plugins: { prometheus: {} } },
      { id: 'm', uri: '/apisix/prometheus/metrics', plugins: { 'public-api': {} } },
    ],
  });
  await Promise.all(Array.from({ length: 20 }, (_, n) => send(portico.ports.http, n === 0 ? '/dead' : '/')));

  const exposed = await send(portico.ports.http, '/apisix/prometheus/metrics');
  for (const { body } of [exposed, await portico.status('/apisix/prometheus/metrics')]) {
    expect(body).toMatch(/^apisix_http_status\{code="200",.* 19$/m);
    expect(body).toMatch(/^portico_workers 2$/m);
  }
  // Status 3 is advice on names. Those of APISIX and of prom-client are not ours to choose.
  const { status, stderr } = spawnSync('promtool', ['check', 'metrics'], { input: exposed.body, encoding: 'utf8' });
  expect([0, 3]).toContain(status);
  expect(stderr.split('\n').filter((line) => !/^(apisix_|nodejs_|$)/.test(line))).toEqual([]);

  const target = {
    job_name: 'portico',
    scrape_interval: '2s',
    static_configs: [{ targets: [`127.0.0.1:${portico.ports.status}`] }],
  };
  const prometheus = await startWithFile(
    'prometheus',
    'p.yaml',
    () => JSON.stringify({ scrape_configs: [target] }),
    ({ port }) => ['--config.file=p.yaml', '--storage.tsdb.path=data', `--web.listen-address=127.0.0.1:${port}`],
  );
  const ask = async (query) =>
    JSON.parse((await send(prometheus.port, `/api/v1/query?query=${encodeURIComponent(query)}`)).body);
  await expect
    .poll(async () => (await ask('apisix_http_status{code="200"}')).data.result, PATIENCE)
    .toMatchObject([{ metric: { route: 'a "quoted\\" name', node: '127.0.0.1' }, value: [expect.anything(), '19'] }]);

  const declared = `${exposed.body}${await metricsWithCluster()}`.matchAll(/^# TYPE (\w+) (\w+)$/gm);
  const names = [...declared].map(([, name, type]) => (type === 'histogram' ? `${name}_bucket` : name));
  const queries = [
    ...chartFile('dashboard.json').panels.flatMap(({ targets }) => targets),
    ...chartFile('alerts.yaml').groups.flatMap(({ rules }) => rules),
  ].map(({ expr }) => expr.replaceAll('$job', 'portico').replaceAll('$__rate_interval', '5m'));
  expect(queries.length).toBeGreaterThan(20);
  for (const query of queries) {
    expect(names, query).toEqual(expect.arrayContaining(query.match(/\b(?:apisix|portico|process|nodejs)_\w+/g)));
    expect((await ask(query)).status, query).toBe('success');
  }
}, 240_000);

it('logs to rsyslog, to a rotated file and its own problems to a socket, and loses nothing at shutdown', async () => {
  const rsyslogConfig = ({ port, folder }) => `
    global(workDirectory="${folder}")
    module(load="imudp") input(type="imudp" address="127.0.0.1" port="${port}")
    module(load="imtcp") input(type="imtcp" address="127.0.0.1" port="${port}")
    template(name="t" type="string" string="%inputname% %pri-text% %hostname% %app-name% %msg%\\n")
    if $app-name == "apisix" then action(type="omfile" file="${folder}/out" template="t")`;
  const rsyslog = await startWithFile('rsyslogd', 'r.conf', rsyslogConfig, ({ folder }) => [
    '-n',
    '-f',
    `${folder}/r.conf`,
    '-i',
    `${folder}/pid`,
  ]);
  const [{ upstream }, errors, folder] = [await startBackend(), await startTcpSink(), scratchFolder()];
  const syslog = (sock_type) => ({
    host: '127.0.0.1',
    port: rsyslog.port,
    sock_type,
    timeout: 60_000,
    log_format: { x: '$arg_x' },
  });
  const objects = {
    routes: [
      ...['tcp', 'udp'].map((id) => ({ id, uri: `/${id}`, upstream, plugins: { syslog: syslog(id) } })),
      {
        id: 'counted',
        uri: '/counted',
        upstream,
        plugins: { syslog: { ...syslog('tcp'), framing: 'octet_counting' } },
      },
      { id: 'file', uri: '/file', upstream, plugins: { 'file-logger': { path: join(folder, 'a.log') } } },
    ],
    plugin_metadata: [{ id: 'error-log-logger', tcp: { host: errors.host, port: errors.port }, batch_max_size: 1 }],
  };
  const rotation = { max_size: 10_000, enable_compression: true, timeout: 60_000 };
  const portico = await startTwoWorkers(objects, {
    plugin_attr: { 'file-logger': { allowed_files: [`${folder}/`] }, 'log-rotate': rotation },
  });

  portico.apply({
    ...objects,
    routes: [...objects.routes, { id: 'broken', uri: '/b', upstream, plugins: { nothing: {} } }],
  });
  await expect.poll(() => errors.seen.join(''), PATIENCE).toContain('unknown plugin');
  let sent = 0;
  const logMore = () => Promise.all(Array.from({ length: 10 }, () => send(portico.ports.http, `/file?n=${sent++}`)));
  await expect.poll(() => logMore().then(() => readdirSync(folder).join()), PATIENCE).toContain('.tar.gz');
  for (const path of ['/tcp?x=a%0Ab', '/tcp?x=2', '/udp?x=3', '/counted?x=4', '/counted?x=5'])
    await send(portico.ports.http, { path, host: 'shop.test' });
  expect(await portico.stop()).toBe(0);

  await expect
    .poll(() => linesOf(join(rsyslog.folder, 'out')).sort(), PATIENCE)
    .toEqual([
      'imtcp syslog.info shop.test apisix {"x":"2","route_id":"tcp"}',
      'imtcp syslog.info shop.test apisix {"x":"4","route_id":"counted"}',
      'imtcp syslog.info shop.test apisix {"x":"5","route_id":"counted"}',
      'imtcp syslog.info shop.test apisix {"x":"a\\nb","route_id":"tcp"}',
      'imudp syslog.info shop.test apisix {"x":"3","route_id":"udp"}',
    ]);
  const texts = readdirSync(folder).map((name) =>
    name.endsWith('.gz')
      ? execFileSync('tar', ['-xzOf', join(folder, name), name.replace('.tar.gz', '')])
      : readFileSync(join(folder, name)),
  );
  const numbers = texts
    .join('')
    .trimEnd()
    .split('\n')
    .map((line) => Number(JSON.parse(line).request.querystring.n));
  expect(numbers.sort((a, b) => a - b)).toEqual(Array.from({ length: sent }, (_, n) => n));
  expect(errors.seen.join('').match(/unknown plugin/g)).toHaveLength(1);
}, 240_000);
