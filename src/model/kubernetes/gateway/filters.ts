// The filters of HTTPRoute and GRPCRoute.
import type { Written } from '../../../base/schema.ts';
import { portSchema } from '../../fields.ts';
import { closedObject, count, flag, nonEmpty } from '../common.ts';
import { backendReference, dnsName, headerName, listOf, localReference } from './common.ts';

export const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'CONNECT', 'OPTIONS', 'TRACE', 'PATCH'] as const;

const headerNames = listOf(headerName, 64);
const headerValue = { type: 'string', maxLength: 4096, pattern: '^[^\\x00-\\x08\\x0a-\\x1f\\x7f]*$' } as const;
const path = { type: 'string', maxLength: 1024, pattern: '^[^\\x00-\\x1f\\x7f]*$' } as const;
const headers = listOf(
  { ...closedObject, properties: { name: headerName, value: headerValue }, required: ['name', 'value'] },
  16,
);

const headerModifier = {
  ...closedObject,
  properties: { set: headers, add: headers, remove: listOf(headerName, 16) },
} as const;

const pathModifier = {
  ...closedObject,
  properties: {
    type: { enum: ['ReplaceFullPath', 'ReplacePrefixMatch'] },
    replaceFullPath: path,
    replacePrefixMatch: path,
  },
  required: ['type'],
} as const;

const requestMirror = {
  ...closedObject,
  properties: {
    backendRef: backendReference,
    percent: { ...count, maximum: 100 },
    fraction: {
      ...closedObject,
      properties: { numerator: count, denominator: { ...count, minimum: 1 } },
      required: ['numerator'],
    },
  },
  required: ['backendRef'],
  not: { required: ['percent', 'fraction'] },
} as const;

const origin = { type: 'string', pattern: '^(\\*|https?://(\\*|(\\*\\.)?[a-zA-Z0-9.-]+)(:[0-9]{1,5})?)$' } as const;

const cors = {
  ...closedObject,
  properties: {
    allowOrigins: listOf(origin, 64),
    allowMethods: listOf({ enum: [...METHODS, '*'] }, 9),
    allowHeaders: headerNames,
    exposeHeaders: headerNames,
    allowCredentials: flag,
    maxAge: { ...count, minimum: 1 },
  },
} as const;

const externalAuth = {
  ...closedObject,
  properties: {
    protocol: { enum: ['HTTP', 'GRPC'] },
    backendRef: backendReference,
    grpc: { ...closedObject, properties: { allowedHeaders: headerNames } },
    http: { ...closedObject, properties: { path, allowedHeaders: headerNames, allowedResponseHeaders: headerNames } },
    forwardBody: { ...closedObject, properties: { maxSize: count } },
  },
  required: ['protocol', 'backendRef'],
} as const;

/** `type` is open, so that one of a later release is reported by name. */
export const filterSchema = {
  ...closedObject,
  properties: {
    type: nonEmpty,
    requestHeaderModifier: headerModifier,
    responseHeaderModifier: headerModifier,
    requestMirror,
    requestRedirect: {
      ...closedObject,
      properties: {
        scheme: { enum: ['http', 'https'] },
        hostname: dnsName,
        path: pathModifier,
        port: portSchema,
        statusCode: { enum: [301, 302, 303, 307, 308] },
      },
    },
    urlRewrite: { ...closedObject, properties: { hostname: dnsName, path: pathModifier } },
    cors,
    externalAuth,
    extensionRef: localReference,
  },
  required: ['type'],
} as const;

export type FilterSpec = Written<typeof filterSchema>;
export type PathModifier = Written<typeof pathModifier>;
