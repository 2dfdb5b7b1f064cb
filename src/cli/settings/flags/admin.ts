// biome-ignore-all format: a table reads best with one shape for every row
// biome-ignore-all lint/nursery/useExplicitReturnType: the table is the source of the type

import type { FlagReader } from '../reader.ts';
import { apiKey, cidr, dnsLabel, encryptionKey, listener, oneOf, path, toggle } from '../values.ts';

export const ADMIN_ADDRESS = '127.0.0.1:9180';

export function adminFlags(flag: FlagReader) {
  flag.beginGroup('Admin API');
  return {
    admin: {
      address: flag.one('admin', listener, ADMIN_ADDRESS,
        'The port or address for the Admin API, which is off until an API key is set.'),
      keys: flag.list('admin-key', apiKey, [],
        'An API key with read and write access. Its environment variable holds one key.'),
      keyFiles: flag.list('admin-key-file', path, [],
        'A file of read-write API keys, one on each line.'),
      viewerKeys: flag.list('admin-viewer-key', apiKey, [],
        'A read-only API key, which sees no secret values. Its environment variable holds one key.'),
      viewerKeyFiles: flag.list('admin-viewer-key-file', path, [],
        'A file of read-only API keys, one on each line.'),
      allow: flag.list('admin-allow', cidr, [],
        'The IP allowlist of the Admin API. If unset: any client that has a key.'),
      tlsCert: flag.optional('admin-tls-cert', path,
        'The PEM certificate of the Admin API, read at start. The API is then HTTPS only, and is not on the control port.'),
      tlsKey: flag.optional('admin-tls-key', path,
        'The private key of `--admin-tls-cert`.'),
      clientCa: flag.optional('admin-client-ca', path,
        'The CA that verifies client certificates (mTLS) on the Admin API. Needs `--admin-tls-cert`.'),
      allowsCors: flag.one('admin-cors', toggle, 'off',
        'Allow CORS requests to the Admin API from any origin. They still need a key.'),
      version: flag.one('admin-api-version', oneOf('v3', 'v2'), 'v3',
        'The response format. `v2` wraps objects in `node`, as APISIX 2 did. The control port stays on `v3`.'),
      keyring: flag.list('admin-keyring', encryptionKey, [],
        'An encryption key for the secret fields of stored objects. The first key encrypts, and any key decrypts.'),
      keyringFiles: flag.list('admin-keyring-file', path, [],
        'A file of encryption keys, one on each line. They follow those of `--admin-keyring`.'),
      store: flag.one('admin-store', dnsLabel, 'portico',
        'The name under which objects are stored. Give each installation in one namespace or folder its own.'),
    },
  };
}
