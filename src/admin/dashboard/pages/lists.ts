// The columns of each table.
import type { CertificateRow, ConsumerRow, ListenerRow, RouteRow, Row, UpstreamRow } from '../../control/views.ts';
import { type Child, el } from '../dom.ts';
import { daysUntil, formatSource, plural } from '../format.ts';
import type { GatewayState } from '../gateway-state.ts';
import { badge, chips, expiryBadge, SOON_IN_DAYS, statusBadge } from '../pieces.ts';
import type { Column } from '../table.ts';
import type { List } from './list.ts';

const line = (text: string | undefined, style = ''): Child =>
  text && el('div', { class: `line ${style}`, title: text }, text);
const share = (parts: number): string => `minmax(0, ${parts}fr)`;

const named = (title: string): Column<Row> => ({
  title,
  width: share(3),
  cell: ({ name, source }) => [line(name, 'strong'), line(formatSource(source), 'muted small')],
});
const STATUS: Column<Row> = {
  title: 'Status',
  width: 'minmax(124px, 2.5fr)',
  cell: ({ status, problem }) => [statusBadge(status), line(problem, 'muted small')],
};

export const ROUTES: List<RouteRow> = {
  title: 'Routes',
  creates: 'routes',
  rows: ({ routes }) => routes,
  whenEmpty: () => 'No routes yet. Apply an Ingress, an HTTPRoute or an ApisixRoute.',
  words: ({ hosts, paths, methods, plugins }) => [hosts, paths, methods, plugins],
  columns: [
    named('Route'),
    {
      title: 'Match',
      width: share(3),
      cell: ({ hosts, paths, methods = [] }) => [
        el('code', {}, line(paths && `${methods.join(' ')} ${paths.join(', ')}`)),
        line(hosts && (hosts.join(', ') || 'any host'), 'muted small'),
      ],
    },
    { title: 'Plugins', width: share(2.5), cell: ({ plugins }) => chips(plugins) },
    STATUS,
  ],
};

export const LISTENERS: List<ListenerRow> = {
  title: 'Listeners',
  rows: ({ listeners }) => listeners,
  whenEmpty: () => 'No listeners yet. Apply a Gateway.',
  words: ({ port, hostname }) => [port, hostname],
  columns: [
    named('Listener'),
    {
      title: 'Takes',
      width: share(3),
      cell: ({ port, hostname = 'any host' }) => [el('code', {}, line(port)), line(port && hostname, 'muted small')],
    },
    { title: 'Routes', width: share(1), cell: ({ routes }) => [line(routes?.toString())] },
    STATUS,
  ],
};

export function isFailing({ health }: GatewayState, { checkedAs = '' }: UpstreamRow): boolean {
  const { healthy = 0, total = 0 } = health.get(checkedAs) ?? {};
  return healthy < total;
}

export function upstreamList(gateway: GatewayState): List<UpstreamRow> {
  function healthOf({ checkedAs, nodes }: UpstreamRow): Child[] {
    const health = gateway.health.get(checkedAs ?? '');
    if (!health)
      return nodes === undefined ? [] : [line(plural(nodes, 'node')), line('no health checks', 'muted small')];
    const { healthy, total } = health;
    return [badge(`${healthy} of ${total} healthy`, healthy === 0 ? 'bad' : healthy < total ? 'warn' : 'good')];
  }
  return {
    title: 'Upstreams',
    creates: 'upstreams',
    rows: ({ upstreams }) => upstreams,
    whenEmpty: () => 'No upstreams yet. One appears for each Service that a route uses.',
    words: ({ scheme, balancer }) => [scheme, balancer],
    isAtRisk: (row) => isFailing(gateway, row),
    columns: [
      named('Upstream'),
      { title: 'Nodes', width: 'minmax(130px, 2fr)', cell: healthOf },
      {
        title: 'Balancing',
        width: share(2),
        cell: ({ scheme, balancer }) => [line(balancer), line(scheme, 'muted small')],
      },
      STATUS,
    ],
  };
}

export const CONSUMERS: List<ConsumerRow> = {
  title: 'Consumers',
  creates: 'consumers',
  rows: ({ consumers }) => consumers,
  whenEmpty: () => 'No consumers yet. Apply an ApisixConsumer.',
  words: ({ credentials, plugins, group }) => [credentials, plugins, group],
  columns: [
    named('Consumer'),
    { title: 'Signs in with', width: share(2), cell: ({ credentials }) => chips(credentials) },
    { title: 'Plugins', width: share(2), cell: ({ plugins }) => chips(plugins) },
    { title: 'Group', width: share(1.5), cell: ({ group }) => [line(group)] },
    STATUS,
  ],
};

export const expiresSoon = ({ expiresAt }: CertificateRow): boolean =>
  expiresAt !== undefined && daysUntil(expiresAt) < SOON_IN_DAYS;

export const CERTIFICATES: List<CertificateRow> = {
  title: 'Certificates',
  creates: 'ssls',
  rows: ({ certificates }) => certificates,
  whenEmpty: () => 'No certificates yet, so HTTPS uses the default one.',
  words: ({ hosts, issuer }) => [hosts, issuer],
  isAtRisk: expiresSoon,
  rank: ({ expiresAt = 0 }) => expiresAt,
  columns: [
    named('Certificate'),
    {
      title: 'Hosts',
      width: share(3),
      cell: ({ hosts = [], mutual }) => [
        line(hosts.join(', ')),
        mutual && line('asks for a client certificate', 'muted small'),
      ],
    },
    { title: 'Issuer', width: share(2), cell: ({ issuer }) => [line(issuer)] },
    {
      title: 'Expires in',
      width: '110px',
      cell: ({ expiresAt }) =>
        expiresAt ? [expiryBadge(expiresAt), line(new Date(expiresAt).toISOString().slice(0, 10), 'muted small')] : [],
    },
    STATUS,
  ],
};

const OBJECT: Column<Row> = {
  title: 'Object',
  width: share(2),
  cell: ({ name, source }) => [line(name, 'strong'), line(source.kind, 'muted small')],
};

export const PROBLEMS: List<Row> = {
  title: 'Problems',
  rows: ({ troubled }) => troubled,
  whenEmpty: () => 'Every object serves as it is written.',
  rank: ({ status }) => Number(status !== 'rejected'),
  columns: [
    OBJECT,
    { title: 'Status', width: '130px', cell: ({ status }) => [statusBadge(status)] },
    { title: 'Gravest problem', width: share(5), cell: ({ problem }) => [line(problem)] },
  ],
};

export const MANAGED: List<Row> = {
  title: 'Admin API',
  creates: 'routes',
  rows: ({ managed }) => managed,
  whenEmpty: ({ hasAdminApi }) =>
    hasAdminApi ? 'Nothing has been written through the Admin API.' : 'The Admin API is off until --admin-key is set.',
  columns: [OBJECT, STATUS],
};
