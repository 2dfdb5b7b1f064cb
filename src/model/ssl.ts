import { DEFAULT_CIPHERS } from 'node:tls';
import type { Written } from '../base/schema.ts';
import {
  descriptiveFields,
  enabledSchema,
  hostSchema,
  hostsSchema,
  notBoth,
  pemOrReferenceSchema,
  pemSchema,
} from './fields.ts';

export const sslSchema = {
  type: 'object',
  properties: {
    ...descriptiveFields,
    type: {
      description: 'With `client`, this is a client certificate for mutual TLS to backends.',
      enum: ['server', 'client'],
      default: 'server',
    },
    sni: hostSchema,
    snis: hostsSchema,
    cert: pemOrReferenceSchema,
    key: pemOrReferenceSchema,
    certs: {
      description: 'Certificates with other key types for the same names.',
      type: 'array',
      items: pemOrReferenceSchema,
    },
    keys: { type: 'array', items: pemOrReferenceSchema },
    client: {
      description: 'Turns on mutual TLS.',
      type: 'object',
      properties: {
        ca: pemOrReferenceSchema,
        crl: {
          ...pemSchema,
          description: 'Certificate revocation lists (CRLs), one for each CA.',
          maxLength: 1024 * 1024,
        },
        depth: { type: 'integer', minimum: 0, default: 1 },
        skip_mtls_uri_regex: { type: 'array', items: { type: 'string' }, minItems: 1 },
      },
      required: ['ca'],
      additionalProperties: false,
    },
    ocsp_stapling: {
      type: 'object',
      properties: {
        enabled: { description: 'Staple the OCSP response to TLS handshakes.', type: 'boolean', default: false },
        skip_verify: { description: 'Staple it unchecked, even if it says revoked.', type: 'boolean', default: false },
        cache_ttl: { description: 'Seconds until it is fetched again.', type: 'integer', minimum: 60, default: 3600 },
      },
      additionalProperties: false,
    },
    ssl_protocols: { type: 'array', items: { enum: ['TLSv1.1', 'TLSv1.2', 'TLSv1.3'] }, uniqueItems: true },
    status: enabledSchema,
  },
  required: ['cert', 'key'],
  allOf: [
    notBoth('sni', 'snis'),
    {
      anyOf: [
        { required: ['sni'] },
        { required: ['snis'] },
        { properties: { type: { enum: ['client'] } }, required: ['type'] },
      ],
    },
  ],
  additionalProperties: false,
} as const;

type WrittenSsl = Written<typeof sslSchema>;

/**
 * What becomes of a client with no good certificate.
 * - `handshake`: its connection is closed. The default, unless there is a `skip_mtls_uri_regex`.
 * - `request`: its requests get 400.
 * - `optional`: it passes if it showed none, and gets 400 for a bad one.
 * - `optional_no_ca`: it also passes with a certificate of an unknown authority.
 */
export type ClientVerification = 'handshake' | 'request' | 'optional' | 'optional_no_ca';

/**
 * Translation leaves `cert` and `key` out when their Secret is gone, so that the names get the default certificate
 * and `client` still guards them. An empty `client.ca` admits no client.
 */
export type Ssl = Omit<WrittenSsl, 'cert' | 'key'> &
  Partial<Pick<WrittenSsl, 'cert' | 'key'>> & {
    verify_client?: ClientVerification;
    /** Plain HTTP that `client` keeps out is sent to HTTPS, in place of 400. */
    redirects_plain_http?: boolean;
    /** A client with no good certificate is sent to this URL, in place of 400. */
    error_page?: string;
    /** It has no names, and serves where no other certificate does. */
    is_default?: boolean;
  };

/** The names that it serves, in lower case. */
export function namesOf({ sni, snis = [], type, status }: Ssl): string[] {
  if (type === 'client' || status === 0) return [];
  return (sni === undefined ? snis : [sni]).map((name) => name.toLowerCase());
}

/** TLS 1.0 and 1.1 sign with SHA-1, which OpenSSL allows only at its lowest security level. */
export function ciphersFor(versions: readonly string[] | undefined, ciphers?: string): string | undefined {
  const isOld = versions?.includes('TLSv1.1') || versions?.includes('TLSv1');
  return isOld ? `${ciphers ?? DEFAULT_CIPHERS}:@SECLEVEL=0` : ciphers;
}

/** Why APISIX's `gm` is refused, as a plugin and as a field of a certificate. */
export const NO_GM = 'is not supported: TLS with SM2, SM3 and SM4 needs the Tongsuo library, which Node.js lacks';
