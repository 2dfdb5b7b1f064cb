// npm run bench:compare -- [--rounds N] [--seconds N] [--node PATH]... [--build FOLDER]... [LOAD...]
// Portico and HAProxy against nginx. A load is http2, grpc, upload, connections, http1 or rest. With none, all run.
// Each --node and --build adds a column, for another Node or another built Portico.
import { execFileSync } from 'node:child_process';
import { cpus, loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { BROWSER, type Case, site, THREE_PLUGINS, withKey } from './scenarios.ts';
import { type Load, measure, type Sample } from './support/load.ts';
import { cpuMicroseconds, residentMegabytes, stop } from './support/processes.ts';
import { haproxy, nginx, type PorticoOptions, portico, type RunningProxy, startBackend } from './support/proxies.ts';
import { figure, median, printTable } from './support/report.ts';
import { manyRoutes } from './support/route-kinds.ts';

interface Comparison {
  title: string;
  load: Load;
  /** Adds a row with the three plugins on in Portico. */
  withPlugins?: boolean;
  withLatency?: boolean;
}

interface Contender {
  proxy: RunningProxy;
  load: Load;
  /** One for each round. */
  samples: Sample[];
}

const GRPC = { 'content-type': 'application/grpc', te: 'trailers' };
const COMPARISONS: Record<string, Comparison> = {
  http2: {
    title: 'TLS and HTTP/2, browser headers',
    load: { tls: true, http2: true, headers: BROWSER },
    withPlugins: true,
    withLatency: true,
  },
  grpc: { title: 'Unary gRPC over TLS', load: { tls: true, http2: true, path: '/rpc', bodyBytes: 5, headers: GRPC } },
  upload: { title: 'A 256 KiB POST', load: { path: '/upload', bodyBytes: 256 * 1024 } },
  connections: { title: 'A new connection for each request', load: { headers: { Connection: 'close' } } },
  http1: { title: 'HTTP/1.1', load: {}, withPlugins: true },
};
/** Of CPU time, so that V8 has compiled the code on a busy machine too. */
const WARM_UP_MICROSECONDS = 3_000_000;
const ROUTES_AT_REST = 5000;
const REST_TIME = 2000;

const { values, positionals: names } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '9' },
    seconds: { type: 'string', default: '1' },
    node: { type: 'string', multiple: true, default: [] },
    build: { type: 'string', multiple: true, default: [] },
  },
});
const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
if (![rounds, seconds].every((count) => Number.isInteger(count) && count > 0))
  throw new Error('--rounds and --seconds must be whole numbers above 0');
const known = [...Object.keys(COMPARISONS), 'rest'];
const unknown = names.find((name) => !known.includes(name));
if (unknown) throw new Error(`${unknown} is not one of ${known.join(', ')}`);
const isWanted = (name: string): boolean => names.length === 0 || names.includes(name);

const variants: (PorticoOptions & { title: string })[] = [
  ...[process.execPath, ...values.node].map((node) => ({
    title: `Portico, Node ${execFileSync(node, ['-p', 'process.versions.node'], { encoding: 'utf8' }).trim()}`,
    node,
  })),
  ...values.build.map((build) => ({ title: build, build })),
];
const backend = await startBackend();

async function enter(start: Case['start'], load: Load, warmUp = 0): Promise<Contender> {
  const proxy = await start(backend);
  const until = cpuMicroseconds(proxy.process) + warmUp;
  // In several runs, since closing and opening connections is code to warm up too.
  do await measure(proxy, load, 1);
  while (cpuMicroseconds(proxy.process) < until);
  return { proxy, load, samples: [] };
}

async function enterVariants(options: Parameters<typeof site>[0], load: Load): Promise<Contender[]> {
  const entered: Contender[] = [];
  for (const variant of variants) entered.push(await enter(site(options, variant), load, WARM_UP_MICROSECONDS));
  return entered;
}

/** A shared machine's speed drifts, so a run is compared only with the other's run in the same round. */
function ratio(one: Contender, other: Contender, measured: 'cpu' | 'p99'): string {
  const ratios = one.samples.map(
    (sample, round) => sample[measured] / (other.samples[round]?.[measured] ?? Number.NaN),
  );
  return figure(median(ratios), 2);
}

const middle = ({ samples }: Contender, measured: 'cpu' | 'p99'): string =>
  figure(median(samples.map((sample) => sample[measured])), 1);

function errorsOf({ samples }: Contender): string {
  const errors = samples.reduce((sum, sample) => sum + sample.errors, 0);
  return errors === 0 ? '' : ` (${figure(errors)} errors)`;
}

async function compare({ title, load, withPlugins, withLatency }: Comparison): Promise<string[][]> {
  const plain = await enterVariants({}, load);
  const keyed = { ...load, headers: { ...load.headers, ...withKey.headers } };
  const guarded = withPlugins ? await enterVariants({ plugins: THREE_PLUGINS, consumers: 1 }, keyed) : [];
  const [base, peer] = [await enter(nginx, load), await enter(haproxy, load)];
  const turns = [...plain, base, ...guarded, peer];
  for (let round = 0; round < rounds; round++)
    for (const one of turns) one.samples.push(await measure(one.proxy, one.load, seconds));
  await Promise.all(turns.map(({ proxy }) => stop(proxy.process)));

  const efficiency = (one: Contender): string => ratio(base, one, 'cpu') + errorsOf(one);
  const rows = [[title, ...[...plain, peer].map(efficiency), `${middle(base, 'cpu')} µs${errorsOf(base)}`]];
  if (withPlugins) rows.push(['The same with the three plugins', ...guarded.map(efficiency), '', '']);
  if (withLatency) {
    const latencies = [...plain, peer].map((one) => ratio(one, base, 'p99'));
    rows.push(["p99 without the plugins, over nginx's", ...latencies, `${middle(base, 'p99')} ms`]);
  }
  return rows;
}

async function memoryAtRest(): Promise<string[]> {
  const hostOf = (n: number): string => (n === 0 ? '127.0.0.1' : `h${n}.test`);
  const cells: string[] = [];
  for (const variant of variants) {
    const proxy = await portico(manyRoutes('ApisixRoute', ROUTES_AT_REST, hostOf, backend.port), variant);
    if (!(await fetch(`http://127.0.0.1:${proxy.port}/r0/x`)).ok) throw new Error('the first route does not serve');
    await sleep(REST_TIME);
    cells.push(`${figure(residentMegabytes(proxy.process))} MB`);
    await stop(proxy.process);
  }
  return [`Memory at rest, ${figure(ROUTES_AT_REST)} routes`, ...cells, '', ''];
}

const loadBefore = loadavg()[0] ?? 0;
const rows: string[][] = [];
for (const [name, comparison] of Object.entries(COMPARISONS)) {
  if (!isWanted(name)) continue;
  const measured = await compare(comparison);
  // A whole run takes minutes, so it shows its progress.
  for (const row of measured) console.error(row.join('  '));
  rows.push(...measured);
}
if (isWanted('rest')) rows.push(await memoryAtRest());
printTable(
  `Requests for a unit of CPU, over nginx's: medians of ${rounds} rounds of ${seconds} s`,
  ['Load', ...variants.map(({ title }) => title), 'HAProxy', 'nginx'],
  rows,
);
const loads = [loadBefore, loadavg()[0] ?? 0].map((load) => figure(load, 1));
console.log(`\n${cpus().length} cores of ${cpus()[0]?.model}. Load average: ${loads.join(' before, ')} after.`);
process.exit(0);
