import { closedObject, count, flag, ingressClassName, nonEmpty, pluginList, text, textList } from './common.ts';

const secretRef = {
  ...closedObject,
  description: 'A Secret in this namespace, with keys named as the members of value.',
  properties: { name: { ...nonEmpty, description: 'The name of the Secret.' } },
  required: ['name'],
} as const;

const inline = { ...closedObject, description: 'The credential itself. It wins over secretRef.' } as const;
const unused = { description: 'Accepted for older manifests, and reported as having no effect.' } as const;

const keyAuth = {
  ...inline,
  properties: { key: { ...text, description: 'The API key.' } },
  required: ['key'],
} as const;

const basicAuth = {
  ...inline,
  properties: {
    username: { ...text, description: 'The name to sign in with.' },
    password: { ...text, description: 'Its password.' },
  },
  required: ['username', 'password'],
} as const;

const jwtAuth = {
  ...inline,
  properties: {
    key: { ...text, description: "The value of the token's key claim." },
    secret: { ...text, description: 'The shared secret, for the HS algorithms.' },
    public_key: { ...text, description: 'The key in PEM, for the other algorithms.' },
    algorithm: { ...text, description: 'The only algorithm accepted. HS256 if omitted.' },
    exp: { ...count, description: 'The lifetime of a token, in seconds.' },
    base64_secret: { ...flag, description: 'The secret is written in base64.' },
    lifetime_grace_period: { ...count, description: 'Seconds of clock difference to allow.' },
    private_key: { ...text, ...unused },
  },
  required: ['key'],
} as const;

const wolfRBAC = {
  ...inline,
  properties: {
    server: { ...text, description: 'The URL of the Wolf server.' },
    appid: { ...text, description: "The application's id there." },
    header_prefix: { ...text, description: 'The prefix of the headers that describe the user.' },
  },
} as const;

const hmacAuth = {
  ...inline,
  properties: {
    key_id: { ...text, description: 'Names the key in a signature.' },
    access_key: { ...text, description: 'The older spelling of key_id.' },
    secret_key: { ...text, description: 'The key that signs requests.' },
    algorithm: { ...text, ...unused },
    clock_skew: { type: 'integer', ...unused },
    signed_headers: { ...textList, ...unused },
    keep_headers: { ...flag, ...unused },
    encode_uri_params: { ...flag, ...unused },
    validate_request_body: { ...flag, ...unused },
    max_req_body: { type: 'integer', ...unused },
  },
  required: ['secret_key'],
} as const;

const ldapAuth = {
  ...inline,
  properties: { user_dn: { ...text, description: "The user's distinguished name." } },
  required: ['user_dn'],
} as const;

export const authParameterSchema = {
  ...closedObject,
  description: 'How the consumer authenticates. If several types are set, only the first in this list is used.',
  properties: {
    keyAuth: { ...closedObject, description: 'For key-auth.', properties: { value: keyAuth, secretRef } },
    basicAuth: { ...closedObject, description: 'For basic-auth.', properties: { value: basicAuth, secretRef } },
    jwtAuth: { ...closedObject, description: 'For jwt-auth.', properties: { value: jwtAuth, secretRef } },
    wolfRBAC: { ...closedObject, description: 'For wolf-rbac.', properties: { value: wolfRBAC, secretRef } },
    hmacAuth: { ...closedObject, description: 'For hmac-auth.', properties: { value: hmacAuth, secretRef } },
    ldapAuth: { ...closedObject, description: 'For ldap-auth.', properties: { value: ldapAuth, secretRef } },
  },
} as const;

export const apisixConsumerSchema = {
  ...closedObject,
  description: 'A caller, known to plugins as NAMESPACE_NAME, with its credential and its own plugins.',
  properties: { ingressClassName, authParameter: authParameterSchema, plugins: pluginList },
} as const;
