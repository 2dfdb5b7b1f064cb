// The key-value engines of HashiCorp Vault and OpenBao.
import { isObject } from '../../base/json.ts';
import type { ManagerSettings } from '../../model/secret-manager.ts';
import { callManager, type ReadSecret, unexpected } from './call.ts';

export function vaultReader({ uri, prefix, token, namespace, timeout = 5 }: ManagerSettings<'vault'>): ReadSecret {
  const headers = { 'x-vault-token': token, 'x-vault-namespace': namespace || undefined };
  return async (name, signal) => {
    const path = `${prefix}/${name}`.split('/').filter(Boolean).map(encodeURIComponent).join('/');
    const url = `${uri.replace(/\/+$/, '')}/v1/${path}`;
    const { status, body } = await callManager({ url, headers, signal, timeoutMs: timeout * 1000 });
    // A 404 that is not in JSON comes from something in front of Vault.
    if (status === 404 && body) return undefined;
    const data = body?.data;
    if (status !== 200 || !isObject(data)) throw unexpected('Vault', status);
    const isVersion2 = isObject(data.data) && isObject(data.metadata);
    return JSON.stringify(isVersion2 ? data.data : data);
  };
}
