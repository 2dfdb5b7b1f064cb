import { el, svg } from './dom.ts';
import { formatMeasure } from './format.ts';
import type { Sample } from './samples.ts';

export interface Series {
  label: string;
  /** A class that sets a colour. */
  tone: string;
  name: Exclude<keyof Sample, 'time'>;
}

const SHORTEST_SPAN = 30_000;

/** A round number whose half is round too. */
function ceilingOver(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return unit * ([1, 2, 3, 4, 6, 8].find((step) => step * unit >= value) ?? 10);
}

/** A sample with no value breaks the line. */
function runsOf(samples: readonly Sample[], { name }: Series): [time: number, value: number][][] {
  const runs: [number, number][][] = [[]];
  for (const { time, [name]: value } of samples) {
    if (value === undefined) runs.push([]);
    else runs.at(-1)?.push([time, value]);
  }
  return runs.filter((run) => run.length > 0);
}

export function chart(
  title: string,
  unit: string,
  allSeries: readonly Series[],
  samples: readonly Sample[],
): HTMLElement {
  const last = samples.at(-1);
  const end = last?.time ?? 0;
  const span = Math.max(end - (samples[0]?.time ?? 0), SHORTEST_SPAN);
  const top = ceilingOver(Math.max(0, ...samples.flatMap((sample) => allSeries.map(({ name }) => sample[name] ?? 0))));
  const x = (time: number): number => 100 - ((end - time) / span) * 100;
  const paths = allSeries.flatMap((series) =>
    runsOf(samples, series).flatMap((run) => {
      const line = `M${run.map(([time, value]) => `${x(time)} ${100 - (value / top) * 100}`).join('L')}h0`;
      const area = svg('path', { class: `area ${series.tone}`, d: `${line}V100H${x(run[0]?.[0] ?? end)}Z` });
      return [allSeries.length === 1 && area, svg('path', { class: series.tone, d: line })];
    }),
  );
  const legend = allSeries.map(({ label, tone, name }) => {
    const value = last?.[name];
    return el('span', tone, label, el('b', {}, value === undefined ? '–' : formatMeasure(value)));
  });
  const rules = svg('path', { class: 'rules', d: 'M0 0H100M0 50H100M0 100H100' });
  const since = span < 120_000 ? `${Math.round(span / 1000)} s ago` : `${Math.round(span / 60_000)} min ago`;
  return el(
    'section',
    { class: 'card padded stack', 'aria-label': title },
    el('div', 'bar', el('h2', 'grow', title), el('span', 'muted small', unit)),
    el('div', 'legend', ...legend),
    el(
      'div',
      { class: 'plot', 'aria-hidden': 'true' },
      el('div', 'scale', ...[top, top / 2, 0].map((mark) => el('span', {}, formatMeasure(mark)))),
      svg('svg', { viewBox: '0 0 100 100', preserveAspectRatio: 'none' }, rules, ...paths),
      el('div', 'span', el('span', {}, since), el('span', {}, 'now')),
    ),
  );
}
