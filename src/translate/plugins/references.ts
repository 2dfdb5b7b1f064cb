// The other objects that built-in plugins name in their configuration.
import { joinField } from '../../model/problem.ts';
import { upstreamSchema } from '../../model/upstream.ts';
import { resolveDiscovery } from '../backends/discovery.ts';
import { refers } from '../standalone/item.ts';
import { checkUpstream } from '../standalone/upstream.ts';
import type { Translation } from '../translation.ts';
import { ifValid, member } from '../values.ts';
import { mapObjects } from './walk.ts';

function resolveSplit(job: Translation, config: unknown, parent: string): unknown {
  return mapObjects(config, parent, (target, field) => {
    const id = target.upstream_id;
    if (id !== undefined) refers(job, 'upstreams', String(id), joinField(field, 'upstream_id'));
    const written = target.upstream === undefined ? undefined : ifValid(upstreamSchema, target.upstream);
    if (!written) return target;
    return { ...target, upstream: resolveDiscovery(job, checkUpstream(job, written, joinField(field, 'upstream'))) };
  });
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

/** Reports what a valid configuration names in vain, and returns it with Kubernetes discovery resolved. */
export function resolveReferences(job: Translation, name: string, config: unknown, field: string): unknown {
  if (name === 'traffic-split') return resolveSplit(job, config, field);
  const proto = name === 'grpc-transcode' ? member(config, 'proto_id') : undefined;
  if (proto !== undefined) checkProto(job, String(proto), joinField(field, 'proto_id'));
  return config;
}
