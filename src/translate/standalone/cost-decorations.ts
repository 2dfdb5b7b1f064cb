import { costDecorationSchema } from '../../model/cost-decoration.ts';
import { refers } from '../core/item-references.ts';
import type { Translation } from '../core/translation.ts';
import { readItem } from './item.ts';

/** Its id is `SERVICE/graphql_cost_decorations/NAME`. */
export function translateCostDecoration(job: Translation): void {
  const item = readItem(job, costDecorationSchema);
  if (!item) return;
  const id = job.origin.name;
  const [service = ''] = id.split('/');
  if (String(item.service_id ?? service) !== service) job.error('service_id', `must be ${service}, as in the id`);
  else if (refers(job, 'services', service, 'id')) {
    job.emit({ kind: 'graphql_cost_decorations', id, value: { ...item, id, service_id: service }, origin: job.origin });
  }
}
