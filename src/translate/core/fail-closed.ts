// What serves of a rejected object that has no last good spec.

import { describeFault, type Fault } from '../../base/problem.ts';
import type { Entity } from '../../model/entity.ts';
import { isSubordinate } from '../../model/xrpc.ts';
import type { Output, Translation } from './translation.ts';
import { compact } from './values.ts';

/** Whatever would have taken or guarded traffic still takes it, and refuses it. The rest is withheld. */
function closedForm(entity: Entity, closed: string): Entity | undefined {
  switch (entity.kind) {
    case 'routes': {
      const { plugins, plugin_config_id, service_id, upstream, upstream_id, targets, filters, timeout, ...match } =
        entity.value;
      return { ...entity, value: { ...match, closed } };
    }
    case 'stream_routes': {
      if (isSubordinate(entity.value)) return undefined;
      const { plugins, service_id, upstream, upstream_id, targets, protocol, ...match } = entity.value;
      return { ...entity, value: { ...match, closed } };
    }
    case 'consumers': {
      const { group_id, ...identity } = entity.value;
      return { ...entity, value: { ...identity, closed } };
    }
    case 'consumer_groups':
    case 'plugin_configs':
      return { ...entity, value: { plugins: {}, closed } };
    case 'global_rules':
      return { ...entity, value: compact({ plugins: {}, closed, listener_groups: entity.value.listener_groups }) };
    case 'ssls': {
      const { sni, snis, status, client } = entity.value;
      return client && { ...entity, value: compact({ sni, snis, status, client: { ca: '' } }) };
    }
    default:
      return undefined;
  }
}

/** The error of the innermost part that holds the field. */
function failureOfPart({ failures }: Translation, field = ''): Fault | undefined {
  for (let part = field; part !== ''; part = part.replace(/(^|[.[])[^.[]*$/, '')) {
    const failure = failures.get(part);
    if (failure) return failure;
  }
  return undefined;
}

/** A certificate in a part of its own opens no door, and without it clients could not even read the 503. */
function outlivesObject({ parts }: Translation, { entity }: Output): boolean {
  return parts !== undefined && entity.kind === 'ssls' && !entity.value.client;
}

export function failClosed(job: Translation): void {
  const whole = job.failures.get('');
  job.upstreams = whole ? [] : job.upstreams.filter(({ field }) => !failureOfPart(job, field));
  job.outputs = job.outputs.flatMap((output) => {
    const failure = failureOfPart(job, output.field) ?? (outlivesObject(job, output) ? undefined : whole);
    if (!failure) return [output];
    const entity = closedForm(output.entity, describeFault(failure));
    return entity ? [{ ...output, entity }] : [];
  });
}
