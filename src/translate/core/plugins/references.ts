// The other objects that a plugin declares that its configuration names.
import { findFields, mapFields, mapPlugins } from '../../../model/plugin-references.ts';
import { upstreamSchema } from '../../../model/upstream.ts';
import { isDiscoveredHere, resolveDiscovery } from '../backends/discovery.ts';
import { checkUpstream } from '../backends/written.ts';
import { affordsNodes } from '../budgets.ts';
import { refers } from '../item-references.ts';
import type { Translation } from '../translation.ts';
import { ifValid, itemsOf, member } from '../values.ts';

function resolveUpstream(job: Translation, given: unknown, field: string): unknown {
  const written = ifValid(upstreamSchema, given);
  if (!written) return given;
  const upstream = checkUpstream(job, written, field);
  if (!isDiscoveredHere(upstream) || !affordsNodes(job, 0, field)) return upstream;
  const resolved = resolveDiscovery(job, upstream, job.namespace);
  return affordsNodes(job, itemsOf(resolved.nodes).length, field) ? resolved : upstream;
}

function checkProto(job: Translation, id: string, field: string): void {
  const [namespace = '', name = '', key] = id.split('/');
  if (key === undefined) {
    refers(job, 'protos', id, field);
    return;
  }
  const files = job.lookup.inForce('ConfigMap', namespace, name);
  if ((member(files?.data, key) ?? member(files?.binaryData, key)) === undefined) {
    job.unresolved(field, `no ConfigMap ${namespace}/${name} with the label portico.dev/proto has a key ${key}`);
  }
}

/** Reports what a valid configuration names in vain, and returns it with discovery resolved. */
export function resolveReferences(job: Translation, name: string, config: unknown, parent: string): unknown {
  const { upstreamIds, upstreams, protoIds, plugins } = job.checks.pluginFacts(name)?.references ?? {};
  for (const [id, field] of findFields(config, upstreamIds, parent)) {
    // An id with a slash is not an item's: that upstream lives as long as some route uses it.
    if (!String(id).includes('/')) refers(job, 'upstreams', String(id), field);
  }
  for (const [id, field] of findFields(config, protoIds, parent)) checkProto(job, String(id), field);
  const resolved = mapFields(config, upstreams, parent, (given, field) => resolveUpstream(job, given, field));
  return mapPlugins(resolved, plugins, parent, (nested, own, field) => resolveReferences(job, nested, own, field));
}
