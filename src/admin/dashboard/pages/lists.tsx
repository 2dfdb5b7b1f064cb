// The columns of each table.
import type {
  CertificateRow,
  ConsumerRow,
  GatewayRow,
  ListenerRow,
  PluginInfo,
  PolicyRow,
  RouteRow,
  Row,
  ServiceRow,
  UpstreamRow,
} from '../../control/views.ts';
import { formatCount, formatExpiry, formatSource, plural } from '../data/format.ts';
import { badnessOf, type Snapshot } from '../data/gateway.ts';
import { hrefOf } from '../data/location.ts';
import { isSameSource } from '../data/model.ts';
import { type Problem, TONES } from '../data/problems.ts';
import { FIGURES, MATCH, named, PLUGINS, STATUS } from '../parts/columns.tsx';
import { Badge, Note, PluginChips, RowLink, RowName, SourceLink } from '../parts/pieces.tsx';
import type { Column } from '../parts/table.tsx';
import type { List } from './list.tsx';

type RowList<R> = Pick<List<R>, 'title' | 'rows' | 'columns' | 'whenEmpty' | 'creates'> &
  Partial<Pick<List<R>, 'words'>>;

/** Those that give 5xx, then those with a problem, then the slowest. */
function rankOf(row: Row, snapshot: Snapshot): number {
  const figures = snapshot.figuresOf(row);
  const trouble = Math.max(TONES.indexOf('good') - TONES.indexOf(snapshot.verdictOf(row).tone), 0);
  return badnessOf(figures) + (figures?.serverErrors ? 1e7 : trouble * 1e6);
}

const ofRows = <R extends Row>(list: RowList<R>): List<R> => ({
  ...list,
  keyOf: (row, { model }) => model.hrefOf(row),
  namespaceOf: (row) => row.source.namespace,
  rank: rankOf,
  words: (row, snapshot) => {
    const { label, text } = snapshot.verdictOf(row);
    return [
      row.id,
      row.name,
      row.title,
      formatSource(row.source),
      row.plugins,
      label,
      text,
      ...(list.words?.(row, snapshot) ?? []),
    ];
  },
});

const text = <R,>(title: string, read: (row: R) => string | undefined, style = 'medium'): Column<R> => ({
  title,
  class: style,
  cell: read,
  sortBy: (row) => read(row) ?? '',
});

const count = <R,>(title: string, read: (row: R, snapshot: Snapshot) => number): Column<R> => ({
  title,
  class: 'number',
  cell: (row, snapshot) => formatCount(read(row, snapshot)),
  sortBy: read,
});

export const ROUTES = ofRows<RouteRow>({
  title: 'Routes',
  creates: 'routes',
  rows: ({ model }) => model.overview.routes,
  whenEmpty: 'No routes yet. Apply an Ingress, an HTTPRoute or an ApisixRoute.',
  words: ({ hosts, paths, methods, listeners, upstreams }) => [hosts, paths, methods, listeners, upstreams],
  columns: [
    named('Route'),
    MATCH,
    { ...PLUGINS, class: 'wide', cell: (row) => <PluginChips names={row.plugins} most={2} /> },
    ...FIGURES,
    STATUS,
  ],
});

const NODES: Column<UpstreamRow> = {
  title: 'Nodes',
  class: 'medium',
  cell: ({ nodes, checkedAs = '', scheme, balancer }, { health }) => {
    const { healthy, total } = health.get(checkedAs) ?? {};
    return (
      <>
        {total === undefined ? nodes !== undefined && plural(nodes, 'node') : `${healthy} of ${total} healthy`}
        <Note>{scheme && `${scheme} · ${balancer}`}</Note>
      </>
    );
  },
  sortBy: ({ nodes = 0 }) => nodes,
};

export const UPSTREAMS = ofRows<UpstreamRow>({
  title: 'Upstreams',
  creates: 'upstreams',
  rows: ({ model }) => model.overview.upstreams,
  whenEmpty: 'No upstreams yet. One appears for each Kubernetes Service that a route uses.',
  words: ({ scheme, balancer }) => [scheme, balancer],
  columns: [named('Upstream'), NODES, ...FIGURES, STATUS],
});

export const SERVICES = ofRows<ServiceRow>({
  title: 'Services',
  creates: 'services',
  rows: ({ model }) => model.overview.services,
  whenEmpty:
    'No APISIX services, which give several routes the same hosts, plugins and upstream. Kubernetes Services are under Upstreams.',
  words: ({ hosts }) => [hosts],
  columns: [
    named('Service'),
    text('Hosts', ({ hosts }) => hosts?.join(', ') ?? 'any host'),
    {
      title: 'Upstream',
      class: 'medium',
      cell: ({ upstreams = [] }, { model }) => <RowLink row={model.upstream(upstreams[0] ?? '')} />,
    },
    PLUGINS,
    STATUS,
  ],
});

export const listenersOf = (gateway: Row, { model }: Snapshot): ListenerRow[] =>
  model.overview.listeners.filter(({ kind, source }) => kind === 'listeners' && isSameSource(source, gateway.source));

export const GATEWAYS = ofRows<GatewayRow>({
  title: 'Gateways',
  rows: ({ model }) => model.overview.gateways,
  whenEmpty: "No Gateways yet. Ingresses and ApisixRoutes need none: they are served on Portico's own ports.",
  words: ({ addresses }) => [addresses],
  columns: [
    named('Gateway'),
    text('Addresses', ({ addresses }) => addresses?.join(', ')),
    {
      title: 'Listeners',
      class: 'medium',
      cell: (row, snapshot) => [...new Set(listenersOf(row, snapshot).map(({ port }) => port))].join(', '),
    },
    STATUS,
  ],
});

export const LISTENERS = ofRows<ListenerRow>({
  title: 'Listeners',
  rows: ({ model }) => model.overview.listeners,
  whenEmpty: 'No listeners yet. Apply a Gateway.',
  words: ({ port, hostname }) => [port, hostname],
  columns: [
    named('Listener'),
    text('Port', ({ port }) => port),
    text('Hostname', ({ port, hostname = 'any host' }) => port && hostname),
    count('Routes', ({ routes = 0 }) => routes),
    STATUS,
  ],
});

export const CERTIFICATES = ofRows<CertificateRow>({
  title: 'Certificates',
  creates: 'ssls',
  rows: ({ model }) => model.overview.certificates,
  whenEmpty: 'No certificates yet, so HTTPS uses the default one.',
  words: ({ hosts, issuer }) => [hosts, issuer],
  columns: [
    named('Certificate'),
    text('Hosts', ({ hosts = [], mutual }) => hosts.join(', ') + (mutual ? ' (mutual TLS)' : '')),
    text('Issuer', ({ issuer }) => issuer),
    {
      title: 'Expires in',
      class: 'number',
      cell: ({ expiresAt }) => expiresAt && formatExpiry(expiresAt),
      sortBy: ({ expiresAt = 0 }) => expiresAt,
    },
    STATUS,
  ],
});

export const CONSUMERS = ofRows<ConsumerRow>({
  title: 'Consumers',
  creates: 'consumers',
  rows: ({ model }) => model.overview.consumers,
  whenEmpty: 'No consumers yet. Apply an ApisixConsumer or a Consumer.',
  words: ({ credentials, group }) => [credentials, group],
  columns: [
    named('Consumer'),
    { title: 'Signs in with', class: 'medium', cell: ({ credentials }) => <PluginChips names={credentials} /> },
    PLUGINS,
    {
      title: 'Group',
      class: 'medium',
      cell: ({ group }, { model }) => <RowLink row={model.find('consumer_groups', group)}>{group}</RowLink>,
    },
    STATUS,
  ],
});

const appliesTo = (otherwise: string): Column<PolicyRow> => ({
  title: 'Applies to',
  class: 'medium',
  cell: ({ targets = [] }) =>
    targets.length === 0
      ? otherwise
      : targets.map((source, index) => (
          <div key={index}>{source.kind === '' ? "Portico's own ports" : <SourceLink source={source} />}</div>
        )),
});

export const GLOBAL_RULES = ofRows<PolicyRow>({
  title: 'Global rules',
  creates: 'global_rules',
  rows: ({ model }) => model.overview.globalRules,
  whenEmpty: 'No global rules, whose plugins run for every request. Apply an ApisixGlobalRule or a GatewayProxy.',
  columns: [named('Global rule'), PLUGINS, appliesTo('Every request'), STATUS],
});

export const POLICIES = ofRows<PolicyRow>({
  title: 'Policies',
  creates: 'plugin_configs',
  rows: ({ model }) => model.overview.policies,
  whenEmpty: 'No plugin configs, consumer groups, plugin metadata or policies yet.',
  columns: [named('Policy'), PLUGINS, appliesTo('Whatever names it'), STATUS],
});

export const MANAGED = ofRows<Row>({
  title: 'Admin API',
  creates: 'routes',
  rows: ({ model }) => model.overview.managed,
  whenEmpty: 'Nothing has been written through the Admin API. It is off until --admin-key is set.',
  columns: [named('Object'), STATUS],
});

export const PROBLEMS: List<Problem> = {
  title: 'Problems',
  rows: ({ problems }) => problems,
  whenEmpty: 'All is well.',
  keyOf: ({ row }, { model }) => model.hrefOf(row),
  namespaceOf: ({ row }) => row.source.namespace,
  words: ({ row, label, text }) => [row.title, formatSource(row.source), label, text],
  rank: ({ tone }) => -TONES.indexOf(tone),
  columns: [
    {
      title: 'Object',
      cell: ({ row, text }) => (
        <>
          <RowName row={row} />
          <div class="note narrow">{text}</div>
        </>
      ),
      sortBy: ({ row }) => row.title,
    },
    {
      title: 'Status',
      class: 'status',
      cell: ({ label, tone }) => <Badge label={label} tone={tone} />,
      sortBy: ({ label }) => label,
    },
    text('Cause', (problem) => problem.text, 'medium prose'),
  ],
};

const usesOf = ({ name }: PluginInfo, { model }: Snapshot): number => model.usersOf(name).length;

export const PLUGIN_LIST: List<PluginInfo> = {
  title: 'Plugins',
  rows: ({ model }) => model.overview.plugins,
  whenEmpty: 'No plugins are installed.',
  keyOf: ({ name }) => name,
  words: ({ name, description }) => [name, description],
  rank: usesOf,
  columns: [
    {
      title: 'Plugin',
      class: 'name',
      cell: ({ name }) => <a href={hrefOf('plugins', name)}>{name}</a>,
      sortBy: ({ name }) => name,
    },
    text('Does', ({ description }) => description?.replaceAll('`', ''), 'medium prose'),
    count('Priority', ({ priority }) => priority),
    count('Used by', usesOf),
  ],
};
