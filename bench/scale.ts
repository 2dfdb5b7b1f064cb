// Start-up time and memory as the number of routes grows.
import { setTimeout as sleep } from 'node:timers/promises';
import { LOAD_CORE, PROXY_CORE, residentMegabytes, stop } from './support/processes.ts';
import { portico, startBackend } from './support/proxies.ts';
import { figure, printTable } from './support/report.ts';

export function manifests(routes: number, isOneHost: boolean, port: number): object[] {
  const services = Array.from({ length: routes / 10 }, (_, n) => [
    { apiVersion: 'v1', kind: 'Service', metadata: { name: `s${n}` }, spec: { ports: [{ name: 'http', port: 80 }] } },
    {
      apiVersion: 'discovery.k8s.io/v1',
      kind: 'EndpointSlice',
      metadata: { name: `s${n}`, labels: { 'kubernetes.io/service-name': `s${n}` } },
      addressType: 'IPv4',
      ports: [{ name: 'http', port }],
      endpoints: [{ addresses: ['127.0.0.1'] }],
    },
  ]);
  const rules = Array.from({ length: routes }, (_, n) => {
    const match = { hosts: [isOneHost || n === 0 ? '127.0.0.1' : `h${n}.test`], paths: [`/r${n}/*`] };
    const backends = [{ serviceName: `s${Math.floor(n / 10)}`, servicePort: 80 }];
    return {
      apiVersion: 'apisix.apache.org/v2',
      kind: 'ApisixRoute',
      metadata: { name: `r${n}` },
      spec: { http: [{ name: 'all', match, backends }] },
    };
  });
  return [...services.flat(), ...rules];
}

export async function scale(): Promise<void> {
  const backend = await startBackend();
  const rows: string[][] = [];
  for (const isOneHost of [true, false]) {
    for (const routes of [5000, 50_000]) {
      const proxy = await portico(manifests(routes, isOneHost, backend.port), { cores: `${PROXY_CORE},${LOAD_CORE}` });
      if (!(await fetch(`http://127.0.0.1:${proxy.port}/r0/x`)).ok) throw new Error('the first route does not serve');
      await sleep(1000);
      rows.push([
        figure(routes),
        isOneHost ? 'one' : 'one each',
        figure(proxy.readyAfter / 1000, 2),
        figure(residentMegabytes(proxy.process)),
      ]);
      await stop(proxy.process);
    }
  }
  printTable('Scale, from files', ['ApisixRoutes', 'Hosts', 'Ready after, s', 'MB'], rows);
}
