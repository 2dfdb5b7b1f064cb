import type { Case } from './scenarios.ts';
import { measure, type Sample } from './support/load.ts';
import { stop } from './support/processes.ts';
import { type RunningProxy, startBackend } from './support/proxies.ts';
import { figure, median, printTable } from './support/report.ts';

const WARM_UP_SECONDS = 4;

/** Runs every case once per round, so that a slow spell of the machine falls on all of them. */
export async function throughput(cases: Case[], rounds: number, seconds: number): Promise<void> {
  const backend = await startBackend();
  const proxies = new Map<Case['start'], RunningProxy>();
  const samples = new Map<Case, Sample[]>(cases.map((one) => [one, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [one, taken] of samples) {
      const proxy = proxies.get(one.start) ?? (await one.start(backend));
      proxies.set(one.start, proxy);
      const finish = one.meanwhile?.(proxy);
      if (round === 0) await measure(proxy, one.load ?? {}, WARM_UP_SECONDS);
      taken.push(await measure(proxy, one.load ?? {}, seconds));
      finish?.();
    }
  }
  await Promise.all([...proxies.values()].map((proxy) => stop(proxy.process)));

  const rows = [...samples].map(([{ name, against }, taken]) => {
    const of = (measured: keyof Sample): number[] => taken.map((sample) => sample[measured]);
    const others = against && samples.get(against);
    const ratio = (measured: keyof Sample): string =>
      others ? figure(median(of(measured).map((value, round) => value / (others[round]?.[measured] ?? 0))), 2) : '';
    const own = [
      figure(median(of('rate'))),
      figure(median(of('p99')), 1),
      figure(median(of('cpu')), 1),
      figure(median(of('memory'))),
    ];
    return [
      name,
      ...own,
      figure(of('errors').reduce((a, b) => a + b)),
      against?.name ?? '',
      ratio('rate'),
      ratio('p99'),
      ratio('cpu'),
    ];
  });
  const header = [
    'Case',
    'Requests/s',
    'p99 ms',
    'CPU µs',
    'MB',
    'Errors',
    'Against',
    'Requests/s ×',
    'p99 ×',
    'CPU ×',
  ];
  printTable(`Throughput: medians of ${rounds} rounds of ${seconds} s`, header, rows);
}
