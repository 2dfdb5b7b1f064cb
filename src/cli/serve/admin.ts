// From settings to the Admin API and its listener.
import { once } from 'node:events';
import type { AdminApi } from '../../admin/api/api.ts';
import { type Address, formatAddress } from '../../base/address.ts';
import { within } from '../../base/timers.ts';
import { ADMIN_ADDRESS } from '../settings/flags.ts';
import { gatherKeys } from '../settings/keys.ts';
import type { Settings } from '../settings/load.ts';
import { apiKey } from '../settings/values.ts';
import { hasAdminKey } from './admin-store.ts';
import type { Controller } from './controller.ts';
import type { Lifecycle } from './lifecycle.ts';
import { listen } from './listen.ts';
import type { Telemetry } from './telemetry.ts';

const SHORTEST_GOOD_KEY = 16;
/** For the calls in flight when the process stops. */
const CLOSING_TIME = 2000;

/** Nothing without a key. With `--admin off` it still exists, for the control port. Mount it once traffic is served. */
export async function prepareAdminApi(
  settings: Settings,
  { store, cache, catalog, reconciler, loop }: Controller,
  { log }: Telemetry,
): Promise<AdminApi | undefined> {
  const { address, keys, keyFiles, viewerKeys, viewerKeyFiles, allow } = settings.admin;
  if (!hasAdminKey(settings)) {
    const isExpected = allow.length > 0 || (address !== 'off' && formatAddress(address) !== ADMIN_ADDRESS);
    if (isExpected) log.warn({}, 'the Admin API is off: --admin and --admin-allow have no effect without --admin-key');
    return undefined;
  }
  const access = {
    adminKeys: gatherKeys(keys, keyFiles, 'admin-key-file', apiKey),
    viewerKeys: gatherKeys(viewerKeys, viewerKeyFiles, 'admin-viewer-key-file', apiKey),
    allow,
  };
  if ([...access.adminKeys, ...access.viewerKeys].some((key) => key.length < SHORTEST_GOOD_KEY)) {
    log.warn({}, `a key of the Admin API has fewer than ${SHORTEST_GOOD_KEY} characters, and could be guessed`);
  }
  const { createAdminApi } = await import('../../admin/api/api.ts');
  return createAdminApi({ store, cache, catalog, reconciler, settled: () => loop.settled(), log }, access);
}

export async function listenForAdmin(api: AdminApi, address: Address, lifecycle: Lifecycle): Promise<Address> {
  const { createAdminServer } = await import('../../admin/api/server.ts');
  const server = createAdminServer(api);
  const bound = await listen(server, 'admin', address);
  lifecycle.onStop(async () => {
    await within(CLOSING_TIME, once(server.close(), 'close'));
    server.closeAllConnections();
  });
  return bound;
}
