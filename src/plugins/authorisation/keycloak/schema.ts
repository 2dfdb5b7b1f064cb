import type { Infer } from '../../../sdk/index.ts';
import { connectionFields } from '../../kit/service-call.ts';

const UMA_TICKET = 'urn:ietf:params:oauth:grant-type:uma-ticket';

const address = { type: 'string', minLength: 1, maxLength: 4096 } as const;
const name = { type: 'string', minLength: 1, maxLength: 100 } as const;
const life = { type: 'integer', minimum: 1 } as const;
const leeway = { type: 'integer', minimum: 0, default: 0 } as const;

export const keycloakSchema = {
  type: 'object',
  properties: {
    discovery: { ...address, description: "The URL of the realm's `uma2-configuration`." },
    token_endpoint: { ...address, description: 'Overrides the endpoint in the discovery document.' },
    resource_registration_endpoint: { ...address, description: 'Overrides the endpoint in the discovery document.' },
    client_id: { ...name, description: 'The client that holds the resources.' },
    client_secret: { ...name, description: 'Its secret, for `lazy_load_paths` and the password grant.' },
    grant_type: {
      type: 'string',
      enum: [UMA_TICKET],
      default: UMA_TICKET,
      description: 'The OAuth grant type that is used to ask for permissions.',
    },
    permissions: {
      type: 'array',
      items: name,
      uniqueItems: true,
      default: [],
      description: 'What to ask for, each as `RESOURCE`, `RESOURCE#SCOPE` or `#SCOPE`.',
    },
    lazy_load_paths: {
      type: 'boolean',
      default: false,
      description: "In place of `permissions`, ask for the resources that Keycloak has for the request's path.",
    },
    http_method_as_scope: {
      type: 'boolean',
      default: false,
      description: "Add the request's method to each permission, as a scope.",
    },
    policy_enforcement_mode: {
      type: 'string',
      enum: ['ENFORCING', 'PERMISSIVE'],
      default: 'ENFORCING',
      description: 'With no permission to ask for, `ENFORCING` refuses, and `PERMISSIVE` leaves it to Keycloak.',
    },
    access_denied_redirect_uri: { ...address, maxLength: 2048, description: 'Redirect here with 307 in place of 403.' },
    password_grant_token_generation_incoming_uri: {
      ...address,
      description: 'A path at which a posted form with `username` and `password` gets tokens.',
    },
    max_req_body_size: {
      type: 'integer',
      minimum: 1,
      default: 67108864,
      description: 'The most bytes in that form. No more than 64 KiB are ever read.',
    },
    cache_ttl_seconds: {
      ...life,
      default: 86400,
      description: "Seconds for which the discovery document and the client's tokens are cached, at most.",
    },
    access_token_expires_in: {
      ...life,
      default: 300,
      description: "Seconds that the client's access token lasts, if Keycloak does not say.",
    },
    access_token_expires_leeway: {
      ...leeway,
      description: 'Seconds before the access token expires at which it is renewed.',
    },
    refresh_token_expires_in: {
      ...life,
      default: 3600,
      description: "Seconds that the client's refresh token lasts, if Keycloak does not say.",
    },
    refresh_token_expires_leeway: {
      ...leeway,
      description: 'Seconds before the refresh token expires at which it is no longer used.',
    },
    ...connectionFields,
    timeout: {
      type: 'integer',
      minimum: 1000,
      default: 3000,
      description: 'The timeout for each call, in milliseconds.',
    },
  },
  required: ['client_id'],
  anyOf: [{ required: ['discovery'] }, { required: ['token_endpoint'] }],
} as const;

export type KeycloakConfig = Infer<typeof keycloakSchema>;
