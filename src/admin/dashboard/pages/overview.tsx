import type { VNode } from 'preact';
import type { Figures, RouteRow, Row, Traffic } from '../../control/views.ts';
import { formatCount, formatKind, formatMeasure, formatShare, plural } from '../data/format.ts';
import { badnessOf, useGateway } from '../data/gateway.ts';
import { hrefOf } from '../data/location.ts';
import { useAnswer } from '../data/polling.ts';
import { Charts } from '../parts/charts.tsx';
import { LATENCY, named, RATE, SERVER_ERRORS } from '../parts/columns.tsx';
import { Failures } from '../parts/failures.tsx';
import { Badge, Card, Empty, Note, PageHeader, RowLink } from '../parts/pieces.tsx';
import { Table } from '../parts/table.tsx';

const MOST_LISTED = 4;

function Tile(props: { title: string; figure: string; remark: string; href: string; tone?: string | false }): VNode {
  return (
    <a class="card tile" href={props.href}>
      <span class="muted">{props.title}</span>
      <span class={`figure ${props.tone || ''}`}>{props.figure}</span>
      <span class="note">{props.remark}</span>
    </a>
  );
}

function Worst(props: { noun: string; all: [string, Figures][]; rowOf(id: string): Row | undefined }): VNode {
  const { snapshot } = useGateway();
  const { noun, all, rowOf } = props;
  const rows: RouteRow[] = all
    .toSorted(([, a], [, b]) => badnessOf(b) - badnessOf(a))
    .flatMap(([id]) => rowOf(id) ?? [])
    .slice(0, MOST_LISTED);
  const page = `${noun.toLowerCase()}s`;
  return (
    <Card title={`${noun}s, worst first`} aside={<a href={hrefOf(page)}>All {page}</a>}>
      {rows.length === 0 ? (
        <Empty>No requests in the last 5 minutes.</Empty>
      ) : (
        <Table
          label={`Worst ${page}`}
          columns={[named(noun), RATE, SERVER_ERRORS, LATENCY]}
          rows={rows}
          snapshot={snapshot}
          keyOf={(row) => snapshot.model.hrefOf(row)}
        />
      )}
    </Card>
  );
}

export function OverviewPage(): VNode {
  const { model, stats, problems } = useGateway().snapshot;
  const { routes, upstreams, gateways } = model.overview;
  const traffic = useAnswer<Traffic>('portico/traffic').value;
  const sum = (name: 'requests' | 'serverErrors'): number =>
    stats.routes.reduce((total, [, one]) => total + one[name], 0);
  const failing = stats.routes.filter(([id, { serverErrors }]) => id !== '' && serverErrors > 0).length;
  const unrouted = stats.routes.find(([id]) => id === '')?.[1].requests ?? 0;
  const severe = problems.filter(({ tone }) => tone === 'bad').length;
  return (
    <>
      <PageHeader title="Overview">
        <span class="muted grow end">
          {traffic &&
            `${plural(traffic.workers, 'worker')} · ${plural(traffic.connections, 'connection')} · ${formatCount(traffic.inFlight)} in flight`}
        </span>
      </PageHeader>
      <div class="tiles">
        <Tile
          title="Requests, last 5 min"
          figure={`${formatMeasure(sum('requests') / stats.seconds)}/s`}
          remark={`${formatCount(unrouted)} matched no route`}
          href={hrefOf('routes', undefined, { sort: RATE.title })}
        />
        <Tile
          title="5xx, last 5 min"
          figure={formatShare(sum('serverErrors') / (sum('requests') || 1))}
          tone={failing > 0 && 'bad'}
          remark={`on ${plural(failing, 'route')}`}
          href={hrefOf('routes', undefined, { sort: SERVER_ERRORS.title })}
        />
        <Tile
          title="Routes"
          figure={formatCount(routes.length)}
          remark={`${plural(upstreams.length, 'upstream')} · ${plural(gateways.length, 'Gateway')}`}
          href={hrefOf('routes')}
        />
        <Tile
          title="Problems"
          figure={formatCount(problems.length)}
          tone={problems.length > 0 && (severe > 0 ? 'bad' : 'warn')}
          remark={problems.length === 0 ? 'All is well' : `${formatCount(severe)} severe`}
          href={hrefOf('problems')}
        />
      </div>
      <Charts history={stats} />
      <Note>
        {stats.uncounted > 0 &&
          `${plural(stats.uncounted, 'request')} are only in the charts, since too many routes had traffic.`}
      </Note>
      <div class="halves">
        <Worst noun="Route" all={stats.routes} rowOf={(id) => model.find('routes', id)} />
        <Worst noun="Upstream" all={stats.backends} rowOf={(id) => model.upstream(id)} />
        <Failures history={stats} most={MOST_LISTED} />
        <Card
          title="Problems"
          aside={problems.length > 0 && <a href={hrefOf('problems')}>All {formatCount(problems.length)}</a>}
        >
          {problems.length === 0 && <Empty>All is well.</Empty>}
          <ul class="items">
            {problems.slice(0, MOST_LISTED).map(({ row, text, ...verdict }) => (
              <li key={model.hrefOf(row)}>
                <div class="grow">
                  <span class="name">
                    <RowLink row={row} />
                  </span>{' '}
                  <span class="note">{formatKind(row.source)}</span>
                  <Note>{text}</Note>
                </div>
                <Badge {...verdict} />
              </li>
            ))}
          </ul>
        </Card>
      </div>
    </>
  );
}
