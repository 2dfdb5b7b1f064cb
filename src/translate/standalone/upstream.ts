import { upstreamSchema } from '../../model/upstream.ts';
import { resolveDiscovery } from '../core/backends/discovery.ts';
import { checkUpstream } from '../core/backends/written.ts';
import type { Translation } from '../core/translation.ts';
import { readItem } from './item.ts';

export function translateUpstream(job: Translation): void {
  const item = readItem(job, upstreamSchema);
  if (!item) return;
  const id = job.origin.name;
  const value = { ...resolveDiscovery(job, checkUpstream(job, item, ''), ''), id };
  job.emit({ kind: 'upstreams', id, value, origin: job.origin });
}
