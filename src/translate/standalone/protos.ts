import { isObject } from '../../base/json.ts';
import { ENTITY_SCHEMAS } from '../../model/entity.ts';
import type { Resource } from '../../model/resource.ts';
import type { Translation } from '../core/translation.ts';
import { check } from '../core/values.ts';
import { readItem } from './item.ts';

const PROTO_LABEL = 'portico.dev/proto';

export const holdsProtos = ({ metadata }: Resource): boolean => metadata.labels?.[PROTO_LABEL] !== undefined;

/** Each key is the proto `NAMESPACE/NAME/KEY`. One in `binaryData` stays in base64, as a descriptor set is written. */
export function translateProtos(job: Translation): void {
  const { origin, resource } = job;
  for (const section of ['data', 'binaryData']) {
    const files = resource[section];
    for (const [key, content] of Object.entries(isObject(files) ? files : {})) {
      const checked = check(ENTITY_SCHEMAS.protos, { content });
      const id = `${origin.namespace}/${origin.name}/${key}`;
      const field = `${section}.${key}`;
      if (!checked.ok) for (const { cause } of checked.faults) job.error(field, cause);
      else if (job.outputs.some(({ entity }) => entity.id === id)) job.error(field, 'is in data too');
      else job.emit({ kind: 'protos', id, value: checked.value, origin });
    }
  }
}

export function translateStandaloneProto(job: Translation): void {
  const item = readItem(job, ENTITY_SCHEMAS.protos);
  const id = job.origin.name;
  if (item) job.emit({ kind: 'protos', id, value: { ...item, id }, origin: job.origin });
}
