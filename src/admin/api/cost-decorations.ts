// What the Admin API asks of a GraphQL cost decoration beyond its schema.
import type { JsonObject } from '../../base/json.ts';
import type { Identity } from '../store/record.ts';
import type { AdminParts } from './parts.ts';
import { Refusal, StateRefusal } from './reply.ts';

/** Gives the value with its `service_id`. Throws if it names another service, or its path is taken. */
export function bindDecoration({ store }: AdminParts, { kind, id }: Identity, value: JsonObject): JsonObject {
  const [service] = id.split('/');
  if (String(value.service_id ?? service) !== service)
    throw new Refusal(400, 'wrong service_id, it is taken from the path');
  for (const { object } of store.entries()) {
    if (object?.kind !== kind || object.id === id || object.value.service_id !== service) continue;
    if (object.value.field_path !== value.field_path) continue;
    const cause = `is already decorated on this service by [${object.value.id}]`;
    throw new StateRefusal(400, `field_path ${value.field_path} ${cause}`);
  }
  return { ...value, service_id: service };
}
