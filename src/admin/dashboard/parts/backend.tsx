import type { VNode } from 'preact';
import type { TracedBackend, TracedNode } from '../../../engine/explain/trace.ts';
import { formatLatency, formatMeasure, formatShare } from '../data/format.ts';
import { useGateway } from '../data/gateway.ts';
import type { Verdict } from '../data/problems.ts';
import { Badge, Note, RowLink } from './pieces.tsx';

const HEALTH: Record<TracedNode['health'], Verdict> = {
  healthy: { label: 'Healthy', tone: 'good' },
  mostly_healthy: { label: 'Mostly healthy', tone: 'warn' },
  mostly_unhealthy: { label: 'Recovering', tone: 'bad' },
  unhealthy: { label: 'Unhealthy', tone: 'bad' },
  unchecked: { label: 'Not checked', tone: 'muted' },
  unknown: { label: 'Unknown', tone: 'muted' },
};

/** `use` says who sends to it. If there are more than `mostNodes`, the unhealthy are among those shown. */
export function Backend(props: { backend: TracedBackend; mostNodes?: number; use?: string }): VNode {
  const { id, share, scheme, balancer, nodes, nodeCount, problem, status = 503 } = props.backend;
  const { snapshot } = useGateway();
  const row = snapshot.model.upstream(id);
  const figures = row && snapshot.figuresOf(row);
  const isBad = ({ health }: TracedNode): number => Number(HEALTH[health].tone === 'bad');
  const shown = nodes.toSorted((a, b) => isBad(b) - isBad(a)).slice(0, props.mostNodes);
  const hasWeights = nodes.some(({ weight }) => weight !== nodes[0]?.weight);
  return (
    <div class="box">
      <div class="bar">
        <span class="name grow">
          <RowLink row={row}>{id || 'No backend'}</RowLink>
        </span>
        {share < 1 && <b>{formatShare(share)}</b>}
      </div>
      <Note>{[props.use, scheme, balancer].filter(Boolean).join(' · ')}</Note>
      {figures && (
        <Note>
          {formatMeasure(figures.requests / snapshot.stats.seconds)} req/s ·{' '}
          <span class={figures.serverErrors > 0 ? 'bad strong' : ''}>
            {formatShare(figures.serverErrors / figures.requests)} 5xx
          </span>
          {` · p95 ${formatLatency(figures.p95 ?? 0)}`}
        </Note>
      )}
      {problem && <p class="bad">{`Its requests get ${status}: ${problem}.`}</p>}
      <ul class="nodes">
        {shown.map(({ address, name, weight, health }) => (
          <li class="bar" key={address + name}>
            <code class="grow">{name ? `${address} (${name})` : address}</code>
            <Note>{hasWeights && `weight ${formatMeasure(weight)}`}</Note>
            <Badge {...HEALTH[health]} />
          </li>
        ))}
      </ul>
      <Note>{nodeCount > shown.length && `and ${nodeCount - shown.length} more`}</Note>
    </div>
  );
}
