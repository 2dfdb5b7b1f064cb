import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Figures, History, Sample } from '../../control/views.ts';
import { formatAge, formatMeasure } from '../data/format.ts';
import { Card } from './pieces.tsx';

/** `tone` is a class that sets a colour. */
type Series = [name: keyof Figures, label: string, tone: string];

const SHORTEST_SPAN = 30_000;

/** A round number whose half is round too. */
function ceilingOver(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return unit * ([1, 2, 3, 4, 6, 8].find((step) => step * unit >= value) ?? 10);
}

/** A sample with no value breaks the line. */
function runsOf(samples: readonly Sample[], name: keyof Figures): [time: number, value: number][][] {
  const runs: [number, number][][] = [[]];
  for (const { time, [name]: value } of samples) {
    if (value === undefined) runs.push([]);
    else runs.at(-1)?.push([time, value]);
  }
  return runs.filter((run) => run.length > 0);
}

function Chart(props: { title: string; unit: string; series: Series[]; history: History }): VNode {
  const { title, unit, series, history } = props;
  const { samples } = history;
  const [pointedAt, setPointedAt] = useState<number>();
  const end = samples.at(-1)?.time ?? 0;
  const span = Math.max(end - (samples[0]?.time ?? 0), SHORTEST_SPAN);
  const top = ceilingOver(Math.max(0, ...samples.flatMap((sample) => series.map(([name]) => sample[name] ?? 0))));
  const x = (time: number): number => 100 - ((end - time) / span) * 100;
  const pointed = pointedAt === undefined ? undefined : samples.find(({ time }) => x(time) >= pointedAt);
  const shown = pointed ?? samples.at(-1);
  const lines = series.flatMap(([name, , tone]) =>
    runsOf(samples, name).map((run) => {
      const line = `M${run.map(([time, value]) => `${x(time)} ${100 - (value / top) * 100}`).join('L')}h0`;
      return (
        <g class={tone} key={`${name} ${run[0]}`}>
          {name.startsWith('p') || <path class="area" d={`${line}V100H${x(run[0]?.[0] ?? end)}Z`} />}
          <path d={line} />
        </g>
      );
    }),
  );
  return (
    <Card title={title} aside={pointed ? formatAge(history.time - pointed.time) : unit}>
      <div class="legend">
        {series.map(([name, label, tone]) => (
          <span class={tone} key={name}>
            {label} <b>{shown?.[name] === undefined ? '–' : formatMeasure(shown[name])}</b>
          </span>
        ))}
      </div>
      <div class="plot" aria-hidden="true">
        <div class="scale">
          {[top, top / 2, 0].map((mark) => (
            <span key={mark}>{formatMeasure(mark)}</span>
          ))}
        </div>
        <svg
          aria-hidden="true"
          viewBox="0 0 100 100"
          preserveAspectRatio="none"
          onPointerMove={({ clientX, currentTarget }) => {
            const { left, width } = currentTarget.getBoundingClientRect();
            setPointedAt(((clientX - left) / width) * 100);
          }}
          onPointerLeave={() => setPointedAt(undefined)}
        >
          <path class="rules" d={`M0 0H100M0 50H100M0 100H100${pointed ? `M${x(pointed.time)} 0V100` : ''}`} />
          {lines}
        </svg>
        <div class="span">
          <span>{formatAge(span)}</span>
          <span>now</span>
        </div>
      </div>
    </Card>
  );
}

const ERRORS: Series[] = [
  ['clientErrors', '4xx', 'warn'],
  ['serverErrors', '5xx', 'bad'],
];
const LATENCY: Series[] = [
  ['p50', 'p50', 'teal'],
  ['p95', 'p95', 'accent'],
  ['p99', 'p99', 'warn'],
];

export function Charts({ history }: { history: History }): VNode {
  return (
    <div class="charts">
      <Chart title="Requests" unit="per second" series={[['requests', 'All', 'accent']]} history={history} />
      <Chart title="Errors" unit="per second" series={ERRORS} history={history} />
      <Chart title="Latency" unit="milliseconds" series={LATENCY} history={history} />
    </div>
  );
}
