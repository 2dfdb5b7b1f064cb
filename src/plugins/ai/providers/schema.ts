// How a provider is configured.
import { type Fault, type Infer, isObject, type Problem, parseJson } from '../../../sdk/index.ts';
import { checkHeaderName } from '../../kit/header-names.ts';
import { PROTOCOLS } from '../protocols/index.ts';
import { PROVIDERS, providerNamed } from './table.ts';

const texts = { type: 'object', additionalProperties: { type: 'string' } } as const;

export const keyFields = {
  header: { ...texts, description: 'Headers for the provider, such as `Authorization`.' },
  query: { ...texts, description: 'Query arguments for the provider.' },
} as const;

const auth = {
  description: "The gateway's credentials at the provider.",
  type: 'object',
  properties: {
    ...keyFields,
    gcp: {
      description: 'Get access tokens for a Google service account.',
      type: 'object',
      properties: {
        service_account_json: {
          description: 'Its key file. Objects outside a namespace may leave it to the variable `GCP_SERVICE_ACCOUNT`.',
          type: 'string',
        },
        max_ttl: { description: 'The most seconds for which a token is used.', type: 'integer', minimum: 1 },
        expire_early_secs: {
          description: 'Seconds before its expiry at which a token is replaced.',
          type: 'integer',
          minimum: 0,
          default: 60,
        },
      },
    },
    aws: {
      description: 'For `bedrock`: sign requests with this key.',
      type: 'object',
      properties: {
        access_key_id: { description: "The key's id.", type: 'string', minLength: 1 },
        secret_access_key: { description: 'Its secret.', type: 'string', minLength: 1 },
        session_token: { description: 'The session token, for temporary credentials.', type: 'string', minLength: 1 },
      },
      required: ['access_key_id', 'secret_access_key'],
    },
  },
  additionalProperties: false,
} as const;

export const AUTH_SECRETS = [
  'header',
  'query',
  'gcp.service_account_json',
  'aws.secret_access_key',
  'aws.session_token',
];

export const endpointField = {
  description: "A URL in place of the provider's own. With no path, the provider's usual path is used.",
  type: 'string',
  minLength: 1,
} as const;

export const providerFields = {
  provider: { description: 'The provider whose API is called.', type: 'string', enum: Object.keys(PROVIDERS) },
  auth,
  options: {
    description: "Members that replace those of the request's body, such as `model` or `temperature`.",
    type: 'object',
    properties: { model: { description: "The model to call, in place of the client's.", type: 'string' } },
    additionalProperties: true,
  },
  provider_conf: {
    description: 'For `vertex-ai` and `bedrock`.',
    type: 'object',
    properties: {
      project_id: { description: 'The Google Cloud project.', type: 'string' },
      region: { description: 'The region.', type: 'string', pattern: '^[A-Za-z0-9-]+$' },
    },
  },
  override: {
    description: 'Changes to the address and to the body.',
    type: 'object',
    properties: {
      endpoint: endpointField,
      llm_options: {
        description: 'Settings that each provider names in its own way.',
        type: 'object',
        properties: {
          max_tokens: {
            description: "The longest reply, in place of the client's limit.",
            type: 'integer',
            minimum: 1,
          },
        },
        additionalProperties: false,
      },
      request_body: {
        description: `Objects to merge into the body, by the protocol that the provider is called in: ${PROTOCOLS.map(({ name }) => `\`${name}\``).join(', ')}.`,
        type: 'object',
        propertyNames: { enum: PROTOCOLS.map(({ name }) => name) },
        additionalProperties: { type: 'object' },
      },
      request_body_force_override: {
        description: "`request_body` replaces the client's values. Otherwise it only fills in missing ones.",
        type: 'boolean',
        default: false,
      },
    },
  },
} as const;

type Full = Infer<{ type: 'object'; properties: typeof providerFields; required: ['provider', 'auth'] }>;

/** The plugins that ask a model for themselves have only some of the fields. */
export type ProviderConfig = Omit<Full, 'override'> & { override?: Partial<NonNullable<Full['override']>> };

export function checkEndpoint(field: string, endpoint: string | undefined): Fault[] {
  if (endpoint === undefined) return [];
  const url = /^https?:\/\//i.test(endpoint) && URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (url === undefined) return [{ field, cause: 'invalid endpoint: must be an http or https URL' }];
  return url.username || url.password ? [{ field, cause: 'must not hold credentials, which go in auth' }] : [];
}

export function* checkProvider({
  provider,
  auth,
  override,
  provider_conf,
}: ProviderConfig): Generator<Fault | Problem> {
  const { region, project_id } = provider_conf ?? {};
  const account = auth.gcp?.service_account_json;
  yield* checkEndpoint('override.endpoint', override?.endpoint);
  for (const name of Object.keys(auth.header ?? {})) yield* checkHeaderName('auth.header', name);
  // A reference to a secret is resolved later.
  if (account !== undefined && !account.startsWith('$') && !isObject(parseJson(account)))
    yield { field: 'auth.gcp.service_account_json', cause: 'is not a JSON object' };
  if (auth.aws && provider !== 'bedrock')
    yield { severity: 'warning', field: 'auth.aws', cause: 'has no effect unless the provider is bedrock' };
  if (override?.endpoint !== undefined) return;
  if (provider === 'vertex-ai' && !(region && project_id))
    yield { field: 'provider_conf', cause: 'vertex-ai requires project_id and region, or override.endpoint' };
  if (providerNamed(provider)?.host === undefined)
    yield { severity: 'warning', field: 'override.endpoint', cause: `is needed by ${provider}, so every call fails` };
}
