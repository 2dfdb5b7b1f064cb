// npm run bench:cluster -- [--routes N] [--changes N] [--gateway-crds FOLDER]
// With the folder of Gateway API's CRDs, the routes are HTTPRoutes. Without it, they are ApisixRoutes.
// Start-up time, memory, and the time that a change takes to serve, against a real API server.

import { Agent, get } from 'node:http';
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { KINDS } from '../src/kinds/index.ts';
import { KubeClient } from '../src/kube/client.ts';
import { startCluster } from '../test/cluster/support/cluster.ts';
import { sliceOf, startPod } from '../test/cluster/support/pods.ts';
import { metadata, service } from '../test/support/objects.ts';
import { freePort, LOAD_CORE, PROXY_CORE, residentMegabytes, start, stop, until } from './support/processes.ts';
import { figure, median, printTable } from './support/report.ts';
import { parentsFor, ROUTES_PER_SERVICE, routeOf } from './support/route-kinds.ts';

const WRITERS = 8;
const RESTARTS = 5;
const PAUSE = 50;
const CHANGE_DEADLINE = 30_000;

const { values } = parseArgs({
  options: {
    routes: { type: 'string', default: '5000' },
    changes: { type: 'string', default: '300' },
    'gateway-crds': { type: 'string' },
  },
});
const [routes, changes] = [Number(values.routes), Number(values.changes)];
if (![routes, changes].every((count) => Number.isInteger(count) && count > 0))
  throw new Error('--routes and --changes must be whole numbers above 0');
const services = Math.ceil(routes / ROUTES_PER_SERVICE);

const gatewayCrds = values['gateway-crds'];
const kind = gatewayCrds === undefined ? 'ApisixRoute' : 'HTTPRoute';
const route = (n: number, prefix: string) => routeOf(kind, n, `h${n}.test`, prefix);

async function forEach(count: number, act: (n: number) => Promise<unknown>): Promise<void> {
  let next = 0;
  const writer = async (): Promise<void> => {
    while (next < count) await act(next++);
  };
  await Promise.all(Array.from({ length: WRITERS }, writer));
}

const agent = new Agent({ keepAlive: true });
const ports = { http: await freePort(), status: await freePort() };

function isServed(n: number, path: string): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const options = { host: '127.0.0.1', port: ports.http, path, headers: { host: `h${n}.test` }, agent };
    get(options, (reply) => reply.resume().on('end', () => resolve(reply.statusCode === 200))).on('error', reject);
  });
}

const askStatus = (path: string): Promise<Response> => fetch(`http://127.0.0.1:${ports.status}${path}`);

/** Each change moves one route to a new path, which is then asked for until it answers. */
async function timeChanges(client: KubeClient, round: string): Promise<number[]> {
  const times: number[] = [];
  for (let change = 0; change < changes; change++) {
    const [n, path] = [Math.floor((change * routes) / changes), `/${round}-${change}`];
    await client.patch(KINDS[kind], metadata(`r${n}`), { spec: route(n, path).spec });
    const repliedAt = performance.now();
    while (!(await isServed(n, `${path}/x`))) {
      if (performance.now() - repliedAt > CHANGE_DEADLINE) throw new Error(`the change to r${n} was never served`);
      await sleep(1);
    }
    times.push(performance.now() - repliedAt);
    await sleep(PAUSE);
  }
  return times.sort((a, b) => a - b);
}

async function measure(client: KubeClient, kubeconfig: string, round: string): Promise<number[]> {
  const flags = {
    kubeconfig,
    workers: 1,
    'gateway-mode': 'shared',
    'access-log': 'off',
    control: 'off',
    'log-level': 'warn',
    https: '127.0.0.1:0',
  };
  const addresses = Object.entries(ports).map(([name, port]) => `--${name}=127.0.0.1:${port}`);
  const args = [...Object.entries(flags).map(([name, value]) => `--${name}=${value}`), ...addresses];
  const startedAt = performance.now();
  const portico = start(`${PROXY_CORE},${LOAD_CORE}`, [process.execPath, 'dist/cli/main.js', 'serve', ...args]);
  await until('Portico', async () => (await askStatus('/readyz')).ok);
  const readyAfter = performance.now() - startedAt;
  await sleep(1000);
  const atStart = residentMegabytes(portico);
  const times = await timeChanges(client, round);
  const atEnd = residentMegabytes(portico);

  const hasWrittenAll = async (): Promise<boolean> => {
    const metrics = await (await askStatus('/metrics')).text();
    return /^portico_leader 1$/m.test(metrics) && /^portico_status_queue_length 0$/m.test(metrics);
  };
  for (const deadline = Date.now() + 60_000 + routes * 100; !(await hasWrittenAll()); await sleep(500)) {
    if (Date.now() > deadline) throw new Error('the statuses were never all written');
  }
  // SIGTERM frees the Lease for the next round.
  portico.kill('SIGTERM');
  await until('Portico to stop', async () => portico.exitCode !== null).finally(() => stop(portico));
  const p99 = times[Math.ceil(times.length * 0.99) - 1] ?? 0;
  return [readyAfter / 1000, atStart, atEnd, median(times), p99];
}

const DECIMALS = [2, 0, 0, 1, 1];
const mediansOf = (runs: number[][]): string[] =>
  DECIMALS.map((decimals, column) => figure(median(runs.map((run) => run[column] ?? 0)), decimals));

console.log(`Node ${process.version} on ${cpus().length} cores of ${cpus()[0]?.model}`);
const cluster = await startCluster();
try {
  for (const crds of ['crds', gatewayCrds ?? []].flat()) {
    await cluster.kubectl('create', '-f', crds);
    await cluster.kubectl('wait', '--for=condition=Established', 'crd', '--all');
  }
  const client = await KubeClient.connect({ kubeconfig: cluster.kubeconfig });
  const pod = await startPod('backend');
  await forEach(services, (n) => client.create(KINDS.Service, service(`s${n}`)));
  await forEach(services, (n) => client.create(KINDS.EndpointSlice, sliceOf(`s${n}`, [pod])));
  for (const parent of parentsFor(kind))
    await client.create(parent.kind === 'Gateway' ? KINDS.Gateway : KINDS.GatewayClass, parent);
  await forEach(routes, (n) => client.create(KINDS[kind], route(n, '')));
  const runs: number[][] = [];
  while (runs.length <= RESTARTS) runs.push(await measure(client, cluster.kubeconfig, `round${runs.length}`));
  const rows = [
    ['First, with every status to write', ...mediansOf(runs.slice(0, 1))],
    [`Restart, median of ${RESTARTS}`, ...mediansOf(runs.slice(1))],
  ];
  printTable(
    `${figure(routes)} ${kind}s over ${figure(services)} Services, from the API server, with ${figure(changes)} changes`,
    ['Start', 'Ready after, s', 'MB when ready', 'MB after the changes', 'Change, median ms', 'Change, p99 ms'],
    rows,
  );
} finally {
  await cluster.stop();
}
process.exit(0);
