import { closedObject, count, hostPattern, ingressClassName, secretReference, textList } from './common.ts';

export const apisixTlsSchema = {
  ...closedObject,
  description: 'A TLS certificate for host names, optionally with mutual TLS (mTLS).',
  properties: {
    ingressClassName,
    hosts: { type: 'array', description: 'The host names. *.host covers one label.', items: hostPattern, minItems: 1 },
    secret: {
      ...secretReference,
      description: 'The Secret with the certificate, in cert and key, or tls.crt and tls.key.',
    },
    client: {
      ...closedObject,
      description: 'Turns on mutual TLS.',
      properties: {
        caSecret: {
          ...secretReference,
          description: 'The Secret with the CA certificates, in cert, tls.crt or ca.crt.',
        },
        depth: { ...count, description: "The most intermediate certificates in a client's chain. 1 if omitted." },
        skip_mtls_uri_regex: { ...textList, description: 'Patterns of paths that need no client certificate.' },
      },
      required: ['caSecret'],
    },
  },
  required: ['hosts', 'secret'],
} as const;
