import type { VNode } from 'preact';
import type { History } from '../../control/views.ts';
import { formatAge, formatCount } from '../data/format.ts';
import { useGateway } from '../data/gateway.ts';
import { Badge, Card, Empty, Note, RowLink } from './pieces.tsx';

export function Failures({ history, most }: { history: History; most?: number }): VNode {
  const { model } = useGateway().snapshot;
  return (
    <Card title="Last failures">
      {history.failures.length === 0 && <Empty>No request got a 5xx in the last 30 minutes.</Empty>}
      <ul class="items">
        {history.failures.slice(0, most).map(({ route, status, cause, count, time, upstream, node }) => (
          <li key={`${route} ${status} ${cause} ${upstream}`}>
            <Badge label={String(status)} tone="bad" />
            <div class="grow">
              <div class="name">
                <RowLink row={model.find('routes', route)}>{route || 'No route'}</RowLink>
                {upstream !== undefined && model.upstream(upstream)?.kind === 'upstreams' && (
                  <>
                    {' → '}
                    <RowLink row={model.upstream(upstream)} />
                  </>
                )}
              </div>
              <Note>{node === undefined || cause.includes(node) ? cause : `${cause} (${node})`}</Note>
            </div>
            <div class="note number">
              <div>{formatAge(history.time - time)}</div>
              {count > 1 && `${formatCount(count)} times`}
            </div>
          </li>
        ))}
      </ul>
    </Card>
  );
}
