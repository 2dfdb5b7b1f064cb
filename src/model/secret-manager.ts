// APISIX's `secrets`: the servers that `$secret://MANAGER/ID/...` names.
import type { Written } from '../base/schema.ts';
import { descriptiveFields } from './fields.ts';
import type { RemoteRequest } from './remote.ts';

export const MANAGER_ID = /^(vault|aws|gcp)\/[\w.-]{1,64}$/;

const text = { type: 'string', minLength: 1 } as const;
const url = { type: 'string', pattern: '^(https?://[^/?#\\s]+[^?#\\s]*|\\$(env|ENV)://.+)$' } as const;
const common = { ...descriptiveFields, id: { description: 'MANAGER/ID.', type: ['string', 'integer'] } } as const;

const vault = {
  type: 'object',
  properties: {
    ...common,
    uri: url,
    prefix: { description: 'The path that names are under. For KV version 2, it starts `MOUNT/data`.', type: 'string' },
    token: text,
    namespace: { type: 'string' },
    timeout: { description: 'Seconds.', type: 'number', exclusiveMinimum: 0, maximum: 60, default: 5 },
  },
  required: ['uri', 'prefix', 'token'],
} as const;

const aws = {
  type: 'object',
  properties: {
    ...common,
    access_key_id: text,
    secret_access_key: text,
    session_token: { type: 'string' },
    region: { type: 'string', pattern: '^([a-z\\d-]+|\\$(env|ENV)://.+)$', default: 'us-east-1' },
    endpoint_url: url,
  },
  required: ['access_key_id', 'secret_access_key'],
} as const;

export const googleAccountSchema = {
  type: 'object',
  properties: {
    client_email: text,
    private_key: text,
    project_id: text,
    token_uri: url,
    scope: { type: 'array', items: text },
    entries_uri: url,
  },
  required: ['client_email', 'private_key', 'project_id'],
} as const;

const gcp = {
  type: 'object',
  properties: {
    ...common,
    auth_config: googleAccountSchema,
    auth_file: { ...text, description: 'A JSON file with the members of auth_config.' },
    ssl_verify: { type: 'boolean', default: true },
  },
  oneOf: [{ required: ['auth_config'] }, { required: ['auth_file'] }],
} as const;

export const MANAGER_SCHEMAS = { vault, aws, gcp } as const;

export const MANAGER_CREDENTIALS = ['token', 'secret_access_key', 'session_token', 'auth_config.private_key'];

export type ManagerType = keyof typeof MANAGER_SCHEMAS;
export type ManagerSettings<Type extends ManagerType> = Written<(typeof MANAGER_SCHEMAS)[Type]>;
export type SecretManager = { [Type in ManagerType]: { type: Type; settings: ManagerSettings<Type> } }[ManagerType];

/** One secret as its manager stores it. A reference takes all of its text, or one member of the JSON in it. */
export interface SecretRequest extends RemoteRequest {
  manager: SecretManager;
  name: string;
}
