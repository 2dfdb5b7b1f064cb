import { closedObject, count, hostPattern, ingressClassName, secretReference, textList } from './common.ts';

export const apisixTlsSchema = {
  ...closedObject,
  description: 'A certificate for some host names, and optionally the client certificates that they demand.',
  properties: {
    ingressClassName,
    hosts: { type: 'array', description: 'The names. *.host covers one label.', items: hostPattern, minItems: 1 },
    secret: { ...secretReference, description: 'Holds cert and key, or tls.crt and tls.key.' },
    client: {
      ...closedObject,
      description: 'Turns on mutual TLS.',
      properties: {
        caSecret: { ...secretReference, description: 'Holds the authorities, in cert, tls.crt or ca.crt.' },
        depth: { ...count, description: 'How deep a chain is verified. 1 if omitted.' },
        skip_mtls_uri_regex: { ...textList, description: 'Patterns of paths that need no client certificate.' },
      },
      required: ['caSecret'],
    },
  },
  required: ['hosts', 'secret'],
} as const;
