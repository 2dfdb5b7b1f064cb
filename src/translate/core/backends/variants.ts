// Each port and subset of a Service is an upstream of its own, with its own copy of the endpoints.

import { affordsNodes } from '../budgets.ts';
import type { Translation } from '../translation.ts';
import type { ServiceBackend } from '../upstream-request.ts';
import { itemsOf } from '../values.ts';
import { endpointSlicesOf } from './endpoints.ts';

/** Counting endpoints makes an object translate again whenever they change, so this many are not counted. */
const FREE_VARIANTS = 16;

const variants = new WeakMap<Translation, Map<string, Set<string>>>();

export function affordsVariant(
  job: Translation,
  { namespace, name }: ServiceBackend,
  id: string,
  field: string,
): boolean {
  const byService = variants.get(job) ?? new Map<string, Set<string>>();
  const service = `${namespace}/${name}`;
  const ids = byService.get(service) ?? new Set<string>();
  variants.set(job, byService.set(service, ids));
  if (ids.has(id)) return true;
  if (ids.size >= FREE_VARIANTS) {
    const slices = endpointSlicesOf(job.lookup, namespace, name);
    const endpoints = slices.reduce((sum, slice) => sum + itemsOf(slice.endpoints).length, 0);
    if (!affordsNodes(job, endpoints, field)) return false;
  }
  ids.add(id);
  return true;
}
