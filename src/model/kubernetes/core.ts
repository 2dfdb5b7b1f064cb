// The parts of Kubernetes' own kinds that are read. Other members are allowed, and a list is read item by item.

import type { Written } from '../../base/schema.ts';
import { portSchema } from '../fields.ts';

const text = { type: ['string', 'null'] } as const;
const flag = { type: ['boolean', 'null'] } as const;

export const serviceSpecSchema = {
  type: 'object',
  properties: { type: text, clusterIP: text, externalName: text, ipFamilies: {}, ports: {} },
} as const;

/** A port of a Service or of an EndpointSlice. */
export const namedPortSchema = {
  type: 'object',
  properties: {
    name: text,
    port: portSchema,
    targetPort: { type: ['integer', 'string', 'null'] },
    protocol: text,
    appProtocol: text,
  },
  required: ['port'],
} as const;

export const endpointSchema = {
  type: 'object',
  properties: {
    addresses: { type: 'array', items: { type: 'string' } },
    conditions: { type: ['object', 'null'], properties: { ready: flag, serving: flag, terminating: flag } },
    targetRef: { type: ['object', 'null'], properties: { kind: text, name: text } },
  },
  required: ['addresses'],
} as const;

export type NamedPort = Written<typeof namedPortSchema>;
export type Endpoint = Written<typeof endpointSchema>;
