import type { Case } from './scenarios.ts';
import { measure, type Sample } from './support/load.ts';
import { stop } from './support/processes.ts';
import { type Backend, type RunningProxy, startBackend } from './support/proxies.ts';
import { figure, median, printTable } from './support/report.ts';

/** In two runs, since closing and opening connections is code to warm up too. */
const WARM_UP_SECONDS = [4, 3];
const HEADER = ['Case', 'Requests/s', 'p99 ms', 'CPU µs', 'MB', 'Errors', 'Against', 'Requests/s ×', 'p99 ×', 'CPU ×'];

/** Starts each proxy at its first use, and warms it up for each case. */
class Runner {
  readonly #backend: Backend;
  readonly #proxies = new Map<Case['start'], RunningProxy>();
  readonly #warm = new Set<Case>();

  constructor(backend: Backend) {
    this.#backend = backend;
  }

  async sample(one: Case, seconds: number): Promise<Sample> {
    const proxy = this.#proxies.get(one.start) ?? (await one.start(this.#backend));
    this.#proxies.set(one.start, proxy);
    const finish = one.meanwhile?.(proxy);
    for (const time of this.#warm.has(one) ? [] : WARM_UP_SECONDS) await measure(proxy, one.load ?? {}, time);
    this.#warm.add(one);
    const sample = await measure(proxy, one.load ?? {}, seconds);
    finish?.();
    return sample;
  }

  async stopAllBut(kept: (Case | undefined)[]): Promise<void> {
    for (const [start, proxy] of this.#proxies) {
      if (kept.some((one) => one?.start === start)) continue;
      await stop(proxy.process);
      this.#proxies.delete(start);
    }
    for (const one of this.#warm) if (!kept.includes(one)) this.#warm.delete(one);
  }
}

function ownCells(samples: Sample[]): string[] {
  const middle = (measured: keyof Sample): number => median(samples.map((sample) => sample[measured]));
  const errors = samples.reduce((sum, sample) => sum + sample.errors, 0);
  return [
    figure(middle('rate')),
    figure(middle('p99'), 1),
    figure(middle('cpu'), 1),
    figure(middle('memory')),
    figure(errors),
  ];
}

/** A shared machine's speed drifts, so each run is compared with the runs of the other case on either side of it. */
function ratioCells(samples: Sample[], around: Sample[]): string[] {
  return (['rate', 'p99', 'cpu'] as const).map((measured) => {
    const other = (at: number): number => around[at]?.[measured] ?? Number.NaN;
    return figure(median(samples.map((sample, at) => (2 * sample[measured]) / (other(at) + other(at + 1)))), 2);
  });
}

/** Runs each case in turns with the one that it is compared with. */
export async function throughput(cases: Case[], rounds: number, seconds: number): Promise<void> {
  const runner = new Runner(await startBackend());
  const rows = new Map<Case, string[]>();
  for (const one of cases) {
    const { against } = one;
    if (against === undefined) continue;
    await runner.stopAllBut([one, against]);
    // Warming up must not part the first run from its neighbour.
    await runner.sample(one, 1);
    const samples: Sample[] = [];
    const around = [await runner.sample(against, seconds)];
    for (let round = 0; round < rounds; round++) {
      samples.push(await runner.sample(one, seconds));
      around.push(await runner.sample(against, seconds));
    }
    if (!rows.has(against)) rows.set(against, [against.name, ...ownCells(around), '', '', '', '']);
    rows.set(one, [one.name, ...ownCells(samples), against.name, ...ratioCells(samples, around)]);
  }
  await runner.stopAllBut([]);
  printTable(`Throughput: medians of ${rounds} rounds of ${seconds} s`, HEADER, [...rows.values()]);
}
