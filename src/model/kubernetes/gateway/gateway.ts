// GatewayClass, Gateway and ListenerSet. A listener is checked by itself, so that it can fail alone.
import type { Written } from '../../../base/schema.ts';
import { portSchema } from '../../fields.ts';
import { closedObject, nonEmpty, text, textMap } from '../common.ts';
import { dnsName, hostname, labelSelector, listOf, localReference, objectReference } from './common.ts';

export const gatewayClassSchema = {
  ...closedObject,
  properties: { controllerName: nonEmpty, description: text, parametersRef: objectReference },
  required: ['controllerName'],
} as const;

const namespaces = {
  ...closedObject,
  properties: { from: { enum: ['All', 'Selector', 'Same', 'None'] }, selector: labelSelector },
} as const;

export const listenerSchema = {
  ...closedObject,
  properties: {
    name: dnsName,
    hostname,
    port: portSchema,
    protocol: nonEmpty,
    tls: {
      ...closedObject,
      properties: {
        mode: { enum: ['Terminate', 'Passthrough'] },
        certificateRefs: listOf(objectReference, 64),
        options: textMap,
      },
    },
    allowedRoutes: {
      ...closedObject,
      properties: {
        namespaces,
        kinds: listOf({ ...closedObject, properties: { group: text, kind: nonEmpty }, required: ['kind'] }, 8),
      },
    },
  },
  required: ['name', 'port', 'protocol'],
} as const;

const listeners = { ...listOf({}, 64), minItems: 1 } as const;

const clientValidation = {
  ...closedObject,
  properties: {
    validation: {
      ...closedObject,
      properties: {
        caCertificateRefs: { ...listOf(objectReference, 16), minItems: 1 },
        mode: { enum: ['AllowValidOnly', 'AllowInsecureFallback'] },
      },
      required: ['caCertificateRefs'],
    },
  },
} as const;

const frontend = {
  ...closedObject,
  properties: {
    default: clientValidation,
    perPort: listOf(
      { ...closedObject, properties: { port: portSchema, tls: clientValidation }, required: ['port', 'tls'] },
      64,
    ),
  },
  required: ['default'],
} as const;

export const gatewaySchema = {
  ...closedObject,
  properties: {
    gatewayClassName: nonEmpty,
    listeners,
    addresses: listOf({ ...closedObject, properties: { type: text, value: text } }, 16),
    infrastructure: {
      ...closedObject,
      properties: { labels: textMap, annotations: textMap, parametersRef: localReference },
    },
    allowedListeners: { ...closedObject, properties: { namespaces } },
    tls: {
      ...closedObject,
      properties: { frontend, backend: { ...closedObject, properties: { clientCertificateRef: objectReference } } },
    },
    defaultScope: { enum: ['All', 'None'] },
  },
  required: ['gatewayClassName', 'listeners'],
} as const;

export const listenerSetSchema = {
  ...closedObject,
  properties: { parentRef: objectReference, listeners },
  required: ['parentRef', 'listeners'],
} as const;

export type GatewaySpec = Written<typeof gatewaySchema>;
export type ListenerSpec = Written<typeof listenerSchema>;
export type AllowedNamespaces = Written<typeof namespaces>;
export type FrontendTls = Written<typeof frontend>;
