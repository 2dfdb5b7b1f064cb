// A stand-in for Vault's key-value engine, written from its published HTTP API.
import { startBackend } from './backend.ts';

export const json = (body, status = 200, headers = {}) => ({ status, headers, body: JSON.stringify(body) });

/** `secrets` are by their paths under the mount `kv`. Assign `fault` for another answer to everything. */
export async function startVault(secrets = {}) {
  const backend = await startBackend(({ url, headers }) => {
    if (vault.fault) return vault.fault;
    if (headers['x-vault-token'] !== 'vault-token') return json({ errors: ['permission denied'] }, 403);
    const data = secrets[decodeURIComponent(url).replace('/v1/kv/', '')];
    return data ? json({ data }) : json({ errors: [] }, 404);
  });
  const manager = { uri: backend.url, prefix: 'kv', token: 'vault-token' };
  const vault = { seen: backend.seen, secrets, manager, fault: undefined };
  return vault;
}
