// From settings to the store of the Admin API's objects, which every replica reads.

import { AdminStore, type StoreParts } from '../../admin/store/store.ts';
import type { Logger } from '../../base/logger.ts';
import { ADMIN_SECRET_TYPE } from '../../kinds/secret.ts';
import type { KubeClient } from '../../kube/client.ts';
import type { Backend } from '../../store/backend.ts';
import { FileBackend } from '../../store/file-backend.ts';
import { Keyring } from '../../store/keyring.ts';
import { gatherKeys } from '../settings/keys.ts';
import type { Settings } from '../settings/load.ts';
import { UsageError } from '../settings/reader.ts';
import { encryptionKey } from '../settings/values.ts';

export const DEFAULT_STATE_DIR = '.portico';
const SECRETS = { type: ADMIN_SECRET_TYPE, label: 'portico.dev/admin-store', description: "the Admin API's objects" };

export const keyringOf = ({ admin }: Settings): Keyring =>
  new Keyring(gatherKeys(admin.keyring, admin.keyringFiles, 'admin-keyring-file', encryptionKey));

export function hasAdminKey({ admin }: Settings): boolean {
  return [admin.keys, admin.keyFiles, admin.viewerKeys, admin.viewerKeyFiles].some((given) => given.length > 0);
}

async function openBackend(settings: Settings, client: KubeClient | undefined, log: Logger): Promise<Backend> {
  const { stateDir, ownNamespace: namespace, namespaces } = settings;
  const { store } = settings.admin;
  const isOff = !hasAdminKey(settings);
  if (!client) return new FileBackend({ folder: stateDir ?? DEFAULT_STATE_DIR, store, isOptional: isOff, log });
  if (stateDir !== undefined) throw new UsageError('--state-dir needs --manifests: in a cluster, objects are Secrets');
  const { SecretBackend } = await import('../../store/secret-backend.ts');
  // Roles that were written for these namespaces alone need not cover Portico's own.
  const isOptional = isOff && namespaces.length > 0 && !namespaces.includes(namespace);
  return new SecretBackend({ client, family: SECRETS, namespace, store, isOptional, log });
}

export async function openAdminStore(
  settings: Settings,
  client: KubeClient | undefined,
  parts: Pick<StoreParts, 'cache' | 'catalog' | 'log'>,
): Promise<AdminStore> {
  const { admin } = settings;
  const keyring = keyringOf(settings);
  const backend = await openBackend(settings, client, parts.log);
  const isWriter = admin.keys.length + admin.keyFiles.length > 0;
  return new AdminStore({ ...parts, backend, keyring, name: admin.store, isWriter });
}
