// Start-up time and memory as the number of routes grows.
import { setTimeout as sleep } from 'node:timers/promises';
import { LOAD_CORE, PROXY_CORE, residentMegabytes, stop } from './support/processes.ts';
import { portico, startBackend } from './support/proxies.ts';
import { figure, median, printTable } from './support/report.ts';
import { manyRoutes, ROUTE_KINDS } from './support/route-kinds.ts';

interface Start {
  seconds: number;
  megabytes: number;
}

async function startWith(objects: object[]): Promise<Start> {
  const proxy = await portico(objects, { cores: `${PROXY_CORE},${LOAD_CORE}` });
  if (!(await fetch(`http://127.0.0.1:${proxy.port}/r0/x`)).ok) throw new Error('the first route does not serve');
  await sleep(1000);
  const megabytes = residentMegabytes(proxy.process);
  await stop(proxy.process);
  return { seconds: proxy.readyAfter / 1000, megabytes };
}

export async function scale(sizes: readonly number[], rounds: number): Promise<void> {
  const backend = await startBackend();
  const rows: string[][] = [];
  for (const isOneHost of [true, false]) {
    const hostOf = (n: number): string => (isOneHost || n === 0 ? '127.0.0.1' : `h${n}.test`);
    for (const routes of sizes) {
      const kinds = ROUTE_KINDS.map((kind) => ({ kind, starts: [] as Start[] }));
      // The kinds take turns, so that a slow spell of the machine falls on both.
      for (let round = 0; round < rounds; round++)
        for (const { kind, starts } of kinds)
          starts.push(await startWith(manyRoutes(kind, routes, hostOf, backend.port)));
      for (const { kind, starts } of kinds) {
        const [seconds, megabytes] = [starts.map((one) => one.seconds), starts.map((one) => one.megabytes)];
        rows.push([
          figure(routes),
          kind,
          isOneHost ? 'one' : 'one each',
          figure(median(seconds), 2),
          figure(median(megabytes)),
        ]);
      }
    }
  }
  printTable(
    `Scale, from files: medians of ${rounds} starts`,
    ['Routes', 'Kind', 'Hosts', 'Ready after, s', 'MB'],
    rows,
  );
}
