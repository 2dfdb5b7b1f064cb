// Gateway API's filters. Only translation can put them on a route or a target; an internal plugin runs them.
import type { Written } from '../base/schema.ts';
import { portSchema } from './fields.ts';

/** The plugin that runs `filters`. It is always installed, and nobody can name it in `plugins`. */
export const FILTERS_PLUGIN = 'gateway-filters';

const text = { type: 'string' } as const;
const texts = { type: 'array', items: text } as const;
const token = { type: 'string', pattern: "^[\\w!#$%&'*+.^`|~-]+$" } as const;
const tokens = { type: 'array', items: token } as const;
const hostname = { type: 'string', pattern: '^[0-9A-Za-z.-]+$' } as const;
const seconds = { type: 'number', minimum: 0 } as const;

const headers = {
  type: 'array',
  items: { type: 'object', properties: { name: token, value: text }, required: ['name', 'value'] },
} as const;

const headerModifier = {
  type: 'object',
  properties: {
    type: { enum: ['request_headers', 'response_headers'] },
    set: headers,
    add: { ...headers, description: 'Appended to what the header holds.' },
    remove: tokens,
  },
  required: ['type'],
} as const;

const pathModifier = {
  type: 'object',
  properties: {
    replace: {
      description: 'The whole path, or the `segments` path that the route matched.',
      enum: ['full', 'prefix'],
    },
    value: text,
  },
  required: ['replace', 'value'],
} as const;

const redirect = {
  type: 'object',
  properties: {
    type: { enum: ['redirect'] },
    scheme: { enum: ['http', 'https'] },
    hostname,
    port: { ...portSchema, description: "By default that of `scheme`, or with none the listener's external port." },
    path: pathModifier,
    status: { enum: [301, 302, 303, 307, 308], default: 302 },
  },
  required: ['type'],
} as const;

const urlRewrite = {
  type: 'object',
  properties: { type: { enum: ['url_rewrite'] }, hostname, path: pathModifier },
  required: ['type'],
} as const;

const mirror = {
  type: 'object',
  properties: {
    type: { enum: ['mirror'] },
    upstream_id: text,
    fraction: { description: 'The share of requests to copy.', type: 'number', minimum: 0, maximum: 1, default: 1 },
  },
  required: ['type', 'upstream_id'],
} as const;

const cors = {
  type: 'object',
  properties: {
    type: { enum: ['cors'] },
    allow_origins: { ...texts, description: '`*`, or `scheme://host[:port]` whose host may start with `*`.' },
    allow_methods: tokens,
    allow_headers: tokens,
    expose_headers: tokens,
    allow_credentials: { type: 'boolean', default: false },
    max_age: { type: 'integer', minimum: 0, default: 5 },
  },
  required: ['type'],
} as const;

const externalAuth = {
  type: 'object',
  properties: {
    type: { enum: ['external_auth'] },
    protocol: { description: "`grpc` is Envoy's ext_authz, version 3.", enum: ['http', 'grpc'] },
    upstream_id: { ...text, description: 'For `grpc`, its scheme must be one of HTTP/2.' },
    path: { ...text, description: "For `http`: what goes before the request's path." },
    allowed_headers: { ...tokens, description: "The client's headers for the service. With none, `grpc` sends all." },
    allowed_response_headers: { ...tokens, description: "For `http`: the service's headers for the backend." },
    max_body: { description: 'The service gets a body up to this size. 0 sends none.', type: 'integer', minimum: 0 },
  },
  required: ['type', 'protocol', 'upstream_id'],
} as const;

const sessionPersistence = {
  description:
    'Sticky sessions, on a route only. A client stays on one backend, even of weight 0, and on one of its nodes.',
  type: 'object',
  properties: {
    type: { enum: ['session_persistence'] },
    by: { enum: ['cookie', 'header'] },
    name: token,
    absolute_timeout: seconds,
    idle_timeout: seconds,
    permanent: { description: 'The cookie outlives the browser, up to `absolute_timeout`.', type: 'boolean' },
  },
  required: ['type', 'by', 'name'],
} as const;

/** They run in order, a route's before its target's. */
export const filtersSchema = {
  type: 'object',
  properties: {
    filters: {
      type: 'array',
      items: { anyOf: [headerModifier, redirect, urlRewrite, mirror, cors, externalAuth, sessionPersistence] },
    },
  },
  required: ['filters'],
} as const;

export type Filter = Written<typeof filtersSchema>['filters'][number];

export type FilterOf<Type extends Filter['type'], Each = Filter> = Each extends { type: infer Types }
  ? Type extends Types
    ? Each
    : never
  : never;
