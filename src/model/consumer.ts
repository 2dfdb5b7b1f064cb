import type { Written } from '../base/schema.ts';
import { descriptiveFields, idSchema, pluginsSchema } from './fields.ts';
import type { GroupScoped } from './listener.ts';

export const consumerSchema = {
  type: 'object',
  properties: {
    ...descriptiveFields,
    username: { type: 'string', pattern: '^[A-Za-z0-9_-]{1,256}$' },
    group_id: idSchema,
    plugins: pluginsSchema,
  },
  required: ['username'],
  additionalProperties: false,
} as const;

/** Its id is its username. With a `tenant`, it counts only on that tenant's routes. */
export type Consumer = Written<typeof consumerSchema> & GroupScoped & { tenant?: string; closed?: string };

export const credentialSchema = {
  type: 'object',
  properties: {
    ...descriptiveFields,
    id: { anyOf: [idSchema, { type: 'string', pattern: '^[A-Za-z0-9_-]+/credentials/[A-Za-z0-9_.-]{1,64}$' }] },
    plugins: { ...pluginsSchema, maxProperties: 1 },
  },
  additionalProperties: false,
} as const;

/** Its id is `USERNAME/credentials/NAME`. */
export type Credential = Written<typeof credentialSchema>;

export function splitCredentialId(id: string): { username: string; name: string } {
  const [username = '', , name = ''] = id.split('/');
  return { username, name };
}
