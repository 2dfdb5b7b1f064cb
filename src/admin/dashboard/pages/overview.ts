import type { Overview, Row } from '../../control/views.ts';
import { chart, type Series } from '../chart.ts';
import { type Child, el, fill } from '../dom.ts';
import { formatCount, formatExpiry, formatSource, plural } from '../format.ts';
import type { GatewayState } from '../gateway-state.ts';
import { badge, items, note, type Page, SOON_IN_DAYS, STATUSES, statusBadge } from '../pieces.ts';
import { expiresSoon, isFailing } from './lists.ts';

const MOST_LISTED = 8;

const CHARTS: [title: string, unit: string, series: Series[]][] = [
  ['Requests', 'per second', [{ label: 'All', tone: 'accent', name: 'requests' }]],
  [
    'Errors',
    'per second',
    [
      { label: '4xx', tone: 'warn', name: 'clientErrors' },
      { label: '5xx', tone: 'bad', name: 'serverErrors' },
    ],
  ],
  [
    'Latency',
    'milliseconds',
    [
      { label: 'p50', tone: 'teal', name: 'p50' },
      { label: 'p95', tone: 'accent', name: 'p95' },
      { label: 'p99', tone: 'warn', name: 'p99' },
    ],
  ],
];

const isDown = ({ status }: Row): boolean => STATUSES[status].tone === 'bad';

function tile(title: string, total: number, troubled: number, trouble: string): HTMLElement {
  const remark =
    troubled > 0 ? el('span', 'warn small', `${formatCount(troubled)} ${trouble}`) : note(`None ${trouble}`);
  const attributes = { class: 'card padded tile', href: `#${title.toLowerCase()}` };
  return el('a', attributes, el('span', 'muted', title), el('span', 'figure', formatCount(total)), remark);
}

function tilesOf(gateway: GatewayState, { routes, upstreams, consumers, certificates }: Overview): HTMLElement[] {
  const failing = upstreams.filter((row) => isDown(row) || isFailing(gateway, row));
  return [
    tile('Routes', routes.length, routes.filter(isDown).length, 'out of service'),
    tile('Upstreams', upstreams.length, failing.length, 'short of healthy nodes'),
    tile('Consumers', consumers.length, consumers.filter(isDown).length, 'rejected'),
    tile(
      'Certificates',
      certificates.length,
      certificates.filter(expiresSoon).length,
      `expiring within ${SOON_IN_DAYS} days`,
    ),
  ];
}

function attentionOf(gateway: GatewayState, { troubled, upstreams, certificates }: Overview): Child[] {
  const entry = (page: string, mark: HTMLElement, row: Row, text = ''): Child[] => [
    el('span', 'lead', mark),
    el('a', { class: 'grow', href: `#${page}` }, el('span', 'strong', formatSource(row.source)), note(text)),
  ];
  const ofObject = (row: Row) => () => entry('problems', statusBadge(row.status), row, row.problem);
  const makers = [
    ...troubled.filter(isDown).map(ofObject),
    ...upstreams
      .filter(({ status }) => status === 'no-nodes')
      .map((row) => () => entry('upstreams', statusBadge(row.status), row, 'Its requests get 503')),
    ...upstreams
      .filter((row) => isFailing(gateway, row))
      .map((row) => () => {
        const { healthy = 0, total = 0 } = gateway.health.get(row.checkedAs ?? '') ?? {};
        return entry('upstreams', badge('Unhealthy', 'bad'), row, `${healthy} of ${plural(total, 'node')} healthy`);
      }),
    ...certificates.filter(expiresSoon).map((row) => () => {
      const { expiresAt = 0, hosts = [] } = row;
      const hasExpired = expiresAt < Date.now();
      const mark = hasExpired ? badge('Expired', 'bad') : badge('Expiring', 'warn');
      return entry(
        'certificates',
        mark,
        row,
        hosts.join(', ') + (hasExpired ? '' : `: ${formatExpiry(expiresAt).toLowerCase()} left`),
      );
    }),
    ...troubled.filter((row) => !isDown(row)).map(ofObject),
  ];
  if (makers.length === 0) return [el('p', 'empty', 'All is well.')];
  const more = makers.length - MOST_LISTED;
  return [items(makers.slice(0, MOST_LISTED).map((make) => make())), more > 0 && note(`and ${formatCount(more)} more`)];
}

export function overviewPage(gateway: GatewayState): Page {
  const [load, tiles, charts, attention] = [el('span', 'muted'), el('div', 'tiles'), el('div', 'charts'), el('div')];
  const element = el(
    'div',
    'page',
    el('header', 'bar', el('h1', 'grow', 'Overview'), load),
    tiles,
    charts,
    el('section', 'card padded', el('h2', {}, 'Needs attention'), attention),
  );
  /** Only a change is drawn, so that a poll does not take the focus off a link. */
  function redraw(parent: HTMLElement, children: Child[]): void {
    const next = el('div', {}, ...children);
    if (next.textContent !== parent.textContent) fill(parent, ...next.childNodes);
  }
  function update(): void {
    const { overview, traffic, samples } = gateway;
    fill(charts, ...CHARTS.map(([title, unit, series]) => chart(title, unit, series, samples)));
    if (traffic) {
      const { workers, connections, inFlight } = traffic;
      fill(
        load,
        `${plural(workers, 'worker')} · ${plural(connections, 'connection')} · ${formatCount(inFlight)} in flight`,
      );
    }
    if (!overview) return;
    redraw(tiles, tilesOf(gateway, overview));
    redraw(attention, attentionOf(gateway, overview));
  }
  return { element, update };
}
