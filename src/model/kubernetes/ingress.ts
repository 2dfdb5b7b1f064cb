// The spec of a networking.k8s.io/v1 Ingress.

import type { Written } from '../../base/schema.ts';
import { portSchema } from '../fields.ts';
import { closedObject, nonEmpty, text } from './common.ts';

export const ingressHostSchema = { ...text, maxLength: 254, pattern: '^((\\*\\.)?[0-9A-Za-z._-]+)?$' } as const;

const backend = {
  ...closedObject,
  properties: {
    service: {
      ...closedObject,
      properties: {
        name: nonEmpty,
        port: {
          ...closedObject,
          properties: { name: nonEmpty, number: portSchema },
          oneOf: [{ required: ['name'] }, { required: ['number'] }],
        },
      },
      required: ['name', 'port'],
    },
    resource: { ...closedObject, properties: { apiGroup: text, kind: text, name: text } },
  },
  oneOf: [{ required: ['service'] }, { required: ['resource'] }],
} as const;

/** The part of a path entry that says which requests it takes. */
export const ingressMatchSchema = {
  type: 'object',
  properties: { path: { ...text, maxLength: 4096 }, pathType: { enum: ['Exact', 'Prefix', 'ImplementationSpecific'] } },
  required: ['pathType'],
} as const;

export const ingressPathSchema = {
  ...closedObject,
  properties: { ...ingressMatchSchema.properties, backend },
  required: ['pathType', 'backend'],
} as const;

export const ingressTlsSchema = {
  ...closedObject,
  properties: { hosts: { type: 'array', items: { ...ingressHostSchema, minLength: 1 } }, secretName: text },
} as const;

export const ingressRuleSchema = {
  ...closedObject,
  properties: {
    host: ingressHostSchema,
    http: { ...closedObject, properties: { paths: { type: 'array', items: ingressPathSchema } }, required: ['paths'] },
  },
} as const;

export const ingressSchema = {
  ...closedObject,
  properties: {
    ingressClassName: text,
    defaultBackend: backend,
    tls: { type: 'array', items: ingressTlsSchema },
    rules: { type: 'array', items: ingressRuleSchema },
  },
} as const;

export type IngressSpec = Written<typeof ingressSchema>;
export type IngressBackend = Written<typeof backend>;
export type IngressMatch = Written<typeof ingressMatchSchema>;
export type IngressTls = Written<typeof ingressTlsSchema>;
