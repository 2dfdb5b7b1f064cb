// The page of one row.
import type { VNode } from 'preact';
import type { CertificateRow, Detail, History, PolicyRow, RouteRow, Row, UpstreamRow } from '../../control/views.ts';
import { formatPlace, formatSource } from '../data/format.ts';
import { type Snapshot, useGateway } from '../data/gateway.ts';
import { hrefOf } from '../data/location.ts';
import { isSameSource } from '../data/model.ts';
import { useAnswer } from '../data/polling.ts';
import { EditButtons } from '../editor/actions.tsx';
import { Backend } from '../parts/backend.tsx';
import { Charts } from '../parts/charts.tsx';
import { named, STATUS } from '../parts/columns.tsx';
import { Failures } from '../parts/failures.tsx';
import { asYaml, Badge, Card, PageHeader, ProblemList } from '../parts/pieces.tsx';
import type { Column } from '../parts/table.tsx';
import { LISTENERS, listenersOf, ROUTES } from './lists.tsx';
import { ManifestButton } from './manifest.tsx';
import { Related } from './related.tsx';
import { WayDiagram } from './way.tsx';

type AnyRow = RouteRow & UpstreamRow & PolicyRow & CertificateRow;

function routesOf(row: AnyRow, snapshot: Snapshot): RouteRow[] {
  const { routes } = snapshot.model.overview;
  const { kind, id, upstreamId, source } = row;
  if (upstreamId !== undefined) return routes.filter(({ upstreams }) => upstreams?.includes(upstreamId));
  if (kind === 'services') return routes.filter(({ service }) => service === id);
  if (kind === 'plugin_configs') return routes.filter(({ pluginConfig }) => pluginConfig === id);
  if (source.kind === 'PluginConfig') return routes.filter(({ copiesFrom }) => copiesFrom?.includes(id));
  const listeners =
    kind === 'listeners' ? [id] : kind === 'objects' ? listenersOf(row, snapshot).map((one) => one.id) : [];
  if (listeners.length > 0) return routes.filter((route) => route.listeners?.some((one) => listeners.includes(one)));
  const sources = [source, ...(row.targets ?? [])];
  return routes.filter((route) => route !== row && sources.some((one) => isSameSource(one, route.source)));
}

/** The policies that name it, and what it names itself. */
function othersOf(row: AnyRow, { model }: Snapshot): Row[] {
  const { policies, globalRules, gateways } = model.overview;
  const naming = [...policies, ...globalRules].filter(({ targets }) =>
    targets?.some((one) => isSameSource(one, row.source)),
  );
  const gateway =
    row.kind === 'listeners' ? gateways.find(({ source }) => isSameSource(source, row.source)) : undefined;
  const own = [gateway, model.find('services', row.service), model.find('plugin_configs', row.pluginConfig)];
  return [...own.filter((one) => one !== undefined), ...naming];
}

function TrafficOf({ path }: { path: string }): VNode | null {
  const history = useAnswer<History>(path).value;
  if (!history) return null;
  return (
    <>
      <Charts history={history} />
      {history.failures.length > 0 && <Failures history={history} />}
    </>
  );
}

/** `columns` are those of the row's table. What they show is repeated as the row's facts. */
export function DetailPage(props: {
  row: AnyRow;
  page: string;
  title: string;
  columns: readonly Column<AnyRow>[];
}): VNode {
  const { row, page, title, columns } = props;
  const { snapshot } = useGateway();
  const { kind, id, upstreamId } = row;
  const { value: detail, failure } = useAnswer<Detail>(`portico/detail?${new URLSearchParams({ kind, id })}`, row);
  const { text, ...verdict } = snapshot.verdictOf(row);
  const isRoute = page === 'routes' && kind === 'routes';
  const ways = page === 'routes' ? (detail?.ways ?? []) : [];
  const history = isRoute ? 'route' : upstreamId && 'backend';
  const facts = columns.slice(1).filter((column) => column !== STATUS && ways.length === 0 && page !== 'routes');
  return (
    <>
      <PageHeader title={row.title} above={<a href={hrefOf(page)}>{title}</a>}>
        <div class="grow">
          <Badge {...verdict} />
        </div>
        {isRoute && <ManifestButton id={id} />}
        <EditButtons row={row} page={page} />
      </PageHeader>
      <p class="muted source">
        {[formatSource(row.source), detail && formatPlace(detail.source)].filter(Boolean).join(' · ')}
      </p>
      {failure && (
        <p class="bad" role="alert">
          {failure}
        </p>
      )}
      {detail && detail.problems.length > 0 && (
        <Card title="Problems">
          <ProblemList problems={detail.problems} />
        </Card>
      )}
      {facts.length > 0 && (
        <dl class="card facts">
          {facts.map((column) => (
            <div key={column.title}>
              <dt class="note">{column.title}</dt>
              <dd>{column.cell(row, snapshot) || '–'}</dd>
            </div>
          ))}
        </dl>
      )}
      {ways.length > 0 && (
        <Card title="The way of a request">
          {ways.map((way) => (
            <WayDiagram key={way.listeners.join()} row={row} way={way} conditions={detail?.conditions} />
          ))}
        </Card>
      )}
      {history && <TrafficOf path={`portico/${history}-history?${new URLSearchParams({ id: upstreamId ?? id })}`} />}
      {ways.length === 0 && detail && detail.backends.length > 0 && (
        <Card title="Nodes">
          {detail.backends.map((backend, index) => (
            <Backend key={index} backend={backend} />
          ))}
        </Card>
      )}
      <Related
        title="Listeners"
        rows={kind === 'objects' ? listenersOf(row, snapshot) : []}
        columns={LISTENERS.columns}
      />
      <Related
        title={page === 'routes' ? 'Other routes of this object' : 'Routes'}
        rows={routesOf(row, snapshot)}
        columns={ROUTES.columns}
      />
      <Related title="Related" rows={othersOf(row, snapshot)} columns={[named('Object'), STATUS]} />
      {detail?.value !== undefined && (
        <Card title="As served">
          <pre>{asYaml(detail.value)}</pre>
        </Card>
      )}
    </>
  );
}
