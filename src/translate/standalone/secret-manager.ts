import { unknownFields } from '../../base/validate.ts';
import { MANAGER_ID, MANAGER_SCHEMAS, type SecretManager } from '../../model/secret-manager.ts';
import { managers } from '../core/secrets/lookup.ts';
import { ENV_REFERENCE, holdsReference, reportGaps, resolveAll, SECRET_REFERENCE } from '../core/secrets/references.ts';
import type { Translation } from '../core/translation.ts';
import { readItem, writtenItem } from './item.ts';

function readManager(job: Translation, type: string | undefined, value: unknown): SecretManager | undefined {
  if (type === 'vault') {
    const settings = readItem(job, MANAGER_SCHEMAS.vault, value);
    return settings && { type, settings };
  }
  if (type === 'aws') {
    const settings = readItem(job, MANAGER_SCHEMAS.aws, value);
    return settings && { type, settings };
  }
  if (type === 'gcp') {
    const settings = readItem(job, MANAGER_SCHEMAS.gcp, value);
    return settings && { type, settings };
  }
  job.error('id', 'must be MANAGER/ID, with vault, aws or gcp as MANAGER');
  return undefined;
}

export function translateSecretManager(job: Translation): void {
  const [id, written] = [job.origin.name, writtenItem(job)];
  if (holdsReference(written, SECRET_REFERENCE)) job.error('', 'takes $env://, but not $secret://');
  const { value, gaps } = resolveAll(job, written, ENV_REFERENCE);
  reportGaps(job, gaps);
  const manager = readManager(job, MANAGER_ID.exec(id)?.[1], value);
  if (!manager || job.rejection) return;
  for (const { field, cause } of unknownFields(MANAGER_SCHEMAS[manager.type], written)) job.warn(field, cause);
  managers.publish(job, id, { ...manager, generation: job.resource.metadata.generation });
  job.emit({ kind: 'secrets', id, value: written, origin: job.origin });
}
