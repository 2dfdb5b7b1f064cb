// The columns that several tables have.
import type { Figures, RouteRow, Row } from '../../control/views.ts';
import { formatLatency, formatMeasure, formatShare } from '../data/format.ts';
import { TONES } from '../data/problems.ts';
import { Badge, Note, PluginChips, RowName } from './pieces.tsx';
import type { Column } from './table.tsx';

export const named = (title: string): Column<Row> => ({
  title,
  class: 'lead',
  cell: (row) => <RowName row={row} />,
  sortBy: (row) => row.title,
});

export const STATUS: Column<Row> = {
  title: 'Status',
  class: 'status',
  cell: (row, snapshot) => {
    const { text, ...verdict } = snapshot.verdictOf(row);
    return (
      <div title={text}>
        <Badge {...verdict} />
        <Note>{text}</Note>
      </div>
    );
  },
  sortBy: (row, snapshot) => -TONES.indexOf(snapshot.verdictOf(row).tone),
};

export const PLUGINS: Column<Row> = {
  title: 'Plugins',
  class: 'medium',
  cell: (row) => <PluginChips names={row.plugins} />,
};

export const MATCH: Column<RouteRow> = {
  title: 'Match',
  class: 'medium',
  cell: ({ hosts, paths, methods = [] }) => (
    <>
      <code>{paths && [...methods, paths.join(', ')].join(' ')}</code>
      <Note>{hosts && (hosts.join(', ') || 'any host')}</Note>
    </>
  ),
  sortBy: ({ hosts, paths }) => `${hosts} ${paths}`,
};

function figure(
  title: string,
  style: string,
  read: (figures: Figures, seconds: number) => number,
  format: (value: number) => string,
  tone = '',
): Column<Row> {
  const sortBy: NonNullable<Column<Row>['sortBy']> = (row, snapshot) => {
    const figures = snapshot.figuresOf(row);
    return figures ? read(figures, snapshot.stats.seconds) : -1;
  };
  return {
    title,
    class: `number ${style}`,
    cell: (row, snapshot) => {
      const value = Number(sortBy(row, snapshot));
      return <span class={value > 0 ? tone : 'muted'}>{value < 0 ? '–' : format(value)}</span>;
    },
    sortBy,
  };
}

export const RATE = figure('Req/s', 'medium', ({ requests }, seconds) => requests / seconds, formatMeasure);
export const CLIENT_ERRORS = figure('4xx', 'wide', (one) => one.clientErrors / one.requests, formatShare, 'warn');
export const SERVER_ERRORS = figure('5xx', '', (one) => one.serverErrors / one.requests, formatShare, 'bad strong');
export const LATENCY = figure('p95', 'medium', ({ p95 = 0 }) => p95, formatLatency);
export const FIGURES = [RATE, CLIENT_ERRORS, SERVER_ERRORS, LATENCY];
