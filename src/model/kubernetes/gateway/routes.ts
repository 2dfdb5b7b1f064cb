// The five kinds of route. A rule is checked by itself, so that it can fail alone.
import type { Written } from '../../../base/schema.ts';
import { closedObject, count, nonEmpty } from '../common.ts';
import { backendReference, dnsName, duration, headerName, hostname, listOf, parentReference } from './common.ts';
import { METHODS } from './filters.ts';

const routeFields = {
  parentRefs: listOf(parentReference, 32),
  rules: listOf({}, 16),
  useDefaultGateways: { enum: ['All', 'None'] },
} as const;

/** Of HTTPRoute and GRPCRoute. */
export const httpRouteSchema = {
  ...closedObject,
  properties: { ...routeFields, hostnames: listOf(hostname, 16) },
} as const;

export const tlsRouteSchema = {
  ...closedObject,
  properties: { ...routeFields, hostnames: listOf(hostname, 1024) },
  required: ['rules'],
} as const;

/** Of TCPRoute and UDPRoute. */
export const portRouteSchema = { ...closedObject, properties: routeFields, required: ['rules'] } as const;

const textMatchType = { enum: ['Exact', 'RegularExpression'] } as const;
const pattern = { ...nonEmpty, maxLength: 4096 } as const;

const namedMatches = listOf(
  {
    ...closedObject,
    properties: { type: textMatchType, name: headerName, value: pattern },
    required: ['name', 'value'],
  },
  16,
);

export const httpMatchSchema = {
  ...closedObject,
  properties: {
    path: {
      ...closedObject,
      properties: {
        type: { enum: ['Exact', 'PathPrefix', 'RegularExpression'] },
        value: { ...nonEmpty, maxLength: 1024 },
      },
    },
    headers: namedMatches,
    queryParams: namedMatches,
    method: { enum: METHODS },
  },
} as const;

export const grpcMatchSchema = {
  ...closedObject,
  properties: {
    method: {
      ...closedObject,
      properties: { type: textMatchType, service: pattern, method: pattern },
      anyOf: [{ required: ['service'] }, { required: ['method'] }],
    },
    headers: namedMatches,
  },
} as const;

const weightedBackend = {
  ...backendReference,
  properties: { ...backendReference.properties, weight: { ...count, maximum: 1_000_000 } },
} as const;

/** Each is checked by itself, so that their large schema is compiled once, and only where there are filters. */
const filters = listOf({}, 16);

const sessionPersistence = {
  ...closedObject,
  properties: {
    type: { enum: ['Cookie', 'Header'] },
    sessionName: headerName,
    absoluteTimeout: duration,
    idleTimeout: duration,
    cookieConfig: { ...closedObject, properties: { lifetimeType: { enum: ['Permanent', 'Session'] } } },
  },
} as const;

export const grpcRuleSchema = {
  ...closedObject,
  properties: {
    name: dnsName,
    matches: listOf({}, 64),
    filters,
    backendRefs: listOf({ ...weightedBackend, properties: { ...weightedBackend.properties, filters } }, 16),
    sessionPersistence,
  },
} as const;

export const httpRuleSchema = {
  ...closedObject,
  properties: {
    ...grpcRuleSchema.properties,
    timeouts: { ...closedObject, properties: { request: duration, backendRequest: duration } },
    retry: {
      ...closedObject,
      properties: {
        attempts: count,
        backoff: duration,
        codes: { type: 'array', items: { type: 'integer', minimum: 400, maximum: 599 } },
      },
    },
  },
} as const;

export const streamRuleSchema = {
  ...closedObject,
  properties: { name: dnsName, backendRefs: { ...listOf(weightedBackend, 16), minItems: 1 } },
  required: ['backendRefs'],
} as const;

export type HttpMatch = Written<typeof httpMatchSchema>;
export type GrpcMatch = Written<typeof grpcMatchSchema>;
/** A GRPCRoute's rule is one of these too. */
export type HttpRule = Written<typeof httpRuleSchema>;
