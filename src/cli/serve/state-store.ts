// From settings to the store of last good specs and host claims.
import { createHash } from 'node:crypto';
import { join, resolve } from 'node:path';
import { STATE_SECRET_TYPE } from '../../kinds/secret.ts';
import type { KubeClient } from '../../kube/client.ts';
import { FileBackend } from '../../store/file-backend.ts';
import { type StateBounds, StateStore } from '../../store/state-store.ts';
import type { Settings } from '../settings/load.ts';
import { DEFAULT_STATE_DIR, keyringOf } from './admin-store.ts';
import type { Telemetry } from './telemetry.ts';

const MIB = 2 ** 20;
const SECRETS = { type: STATE_SECRET_TYPE, label: 'portico.dev/state', description: 'the last good specs' };
const IN_SECRETS: StateBounds = { record: MIB, namespace: 16 * MIB, total: 128 * MIB };
const IN_FILES: StateBounds = { record: 128 * MIB, namespace: 256 * MIB, total: 256 * MIB };

/** The default folder is shared by whatever was served from this directory, so each set of manifests has its own. */
function folderOf({ stateDir, manifests }: Settings): string {
  if (stateDir !== undefined) return join(stateDir, 'last-good');
  const paths = JSON.stringify(manifests.map((path) => resolve(path)).sort());
  return join(DEFAULT_STATE_DIR, `last-good-${createHash('sha256').update(paths).digest('hex').slice(0, 12)}`);
}

export async function openStateStore(
  settings: Settings,
  client: KubeClient | undefined,
  { log, metrics }: Telemetry,
): Promise<StateStore> {
  const { store } = settings.admin;
  const common = { isOptional: true, log };
  const name = `${store}.state`;
  const backend = client
    ? new (await import('../../store/secret-backend.ts')).SecretBackend({
        ...common,
        client,
        family: SECRETS,
        namespace: settings.ownNamespace,
        store,
      })
    : new FileBackend({ ...common, folder: folderOf(settings), store: name });
  const bounds = client ? IN_SECRETS : IN_FILES;
  const state = new StateStore({
    backend,
    name,
    keyring: keyringOf(settings),
    isWriter: settings.writeState,
    bounds,
    log,
  });
  const help = 'Last good specs and host claims that are not stored, and that a new replica would lack.';
  const unsaved = metrics.gauge({ name: 'portico_state_unsaved', help }).series();
  metrics.beforeScrape(() => {
    unsaved.value = state.unsaved;
  });
  return state;
}
