// Fields that the kinds of Gateway API share. Portico ships none of their CRDs; these schemas are for reading them.
import type { Schema, Written } from '../../../base/schema.ts';
import { portSchema } from '../../fields.ts';
import { closedObject, nonEmpty, text, textList, textMap } from '../common.ts';

export const GATEWAY_GROUP = 'gateway.networking.k8s.io';

export const listOf = <const Item extends Schema>(items: Item, maxItems: number) =>
  ({ type: 'array', items, maxItems }) as const;

const LABELS = '[a-z0-9]([-a-z0-9]*[a-z0-9])?(\\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*';
export const dnsName = { type: 'string', maxLength: 253, pattern: `^${LABELS}$` } as const;
export const hostname = { type: 'string', maxLength: 253, pattern: `^(\\*\\.)?${LABELS}$` } as const;
export const headerName = { type: 'string', maxLength: 256, pattern: "^[\\w!#$%&'*+.^`|~-]+$" } as const;
export const duration = { type: 'string', pattern: '^([0-9]{1,5}(h|m|s|ms)){1,4}$' } as const;

const localFields = { group: text, kind: nonEmpty, name: nonEmpty } as const;

export const localReference = {
  ...closedObject,
  properties: localFields,
  required: ['group', 'kind', 'name'],
} as const;

export const objectReference = {
  ...closedObject,
  properties: { ...localFields, namespace: dnsName },
  required: ['name'],
} as const;

export const backendReference = {
  ...objectReference,
  properties: { ...objectReference.properties, port: portSchema },
} as const;

export const parentReference = {
  ...objectReference,
  properties: { ...backendReference.properties, sectionName: dnsName },
} as const;

export const labelSelector = {
  ...closedObject,
  properties: {
    matchLabels: textMap,
    matchExpressions: {
      type: 'array',
      items: {
        ...closedObject,
        properties: { key: text, operator: { enum: ['In', 'NotIn', 'Exists', 'DoesNotExist'] }, values: textList },
        required: ['key', 'operator'],
      },
    },
  },
} as const;

export type ObjectReference = Written<typeof objectReference>;
export type BackendReference = Written<typeof backendReference>;
export type ParentReference = Written<typeof parentReference>;
export type LabelSelector = Written<typeof labelSelector>;
