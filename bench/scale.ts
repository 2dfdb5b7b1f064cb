// Start-up time and memory as the number of routes grows.
import { setTimeout as sleep } from 'node:timers/promises';
import { LOAD_CORE, PROXY_CORE, residentMegabytes, stop } from './support/processes.ts';
import { portico, startBackend } from './support/proxies.ts';
import { figure, printTable } from './support/report.ts';
import { manyRoutes, ROUTE_KINDS } from './support/route-kinds.ts';

export async function scale(sizes: readonly number[]): Promise<void> {
  const backend = await startBackend();
  const rows: string[][] = [];
  for (const isOneHost of [true, false]) {
    const hostOf = (n: number): string => (isOneHost || n === 0 ? '127.0.0.1' : `h${n}.test`);
    for (const routes of sizes) {
      for (const kind of ROUTE_KINDS) {
        const proxy = await portico(manyRoutes(kind, routes, hostOf, backend.port), {
          cores: `${PROXY_CORE},${LOAD_CORE}`,
        });
        if (!(await fetch(`http://127.0.0.1:${proxy.port}/r0/x`)).ok) throw new Error('the first route does not serve');
        await sleep(1000);
        const measured = [figure(proxy.readyAfter / 1000, 2), figure(residentMegabytes(proxy.process))];
        rows.push([figure(routes), kind, isOneHost ? 'one' : 'one each', ...measured]);
        await stop(proxy.process);
      }
    }
  }
  printTable('Scale, from files', ['Routes', 'Kind', 'Hosts', 'Ready after, s', 'MB'], rows);
}
