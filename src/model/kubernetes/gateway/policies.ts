// ReferenceGrant and BackendTLSPolicy.
import { closedObject, nonEmpty, text, textMap } from '../common.ts';
import { dnsName, hostname, listOf, localReference } from './common.ts';

const groupKind = { group: text, kind: nonEmpty } as const;

export const referenceGrantSchema = {
  ...closedObject,
  properties: {
    from: listOf(
      { ...closedObject, properties: { ...groupKind, namespace: dnsName }, required: ['group', 'kind', 'namespace'] },
      16,
    ),
    to: listOf({ ...localReference, required: ['group', 'kind'] }, 16),
  },
  required: ['from', 'to'],
} as const;

const policyTargetSchema = {
  ...localReference,
  properties: { ...localReference.properties, sectionName: dnsName },
} as const;

const subjectAltName = {
  ...closedObject,
  properties: { type: { enum: ['Hostname', 'URI'] }, hostname, uri: nonEmpty },
  required: ['type'],
  oneOf: [{ required: ['hostname'] }, { required: ['uri'] }],
} as const;

export const backendTlsPolicySchema = {
  ...closedObject,
  properties: {
    targetRefs: { ...listOf(policyTargetSchema, 16), minItems: 1 },
    validation: {
      ...closedObject,
      properties: {
        hostname: dnsName,
        caCertificateRefs: listOf(localReference, 8),
        wellKnownCACertificates: text,
        subjectAltNames: listOf(subjectAltName, 5),
      },
      required: ['hostname'],
    },
    options: textMap,
  },
  required: ['targetRefs', 'validation'],
} as const;
