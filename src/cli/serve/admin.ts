// From settings to the Admin API and its listener.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import type { AdminApi, ListenerOptions } from '../../admin/api/api.ts';
import type { AdminTls } from '../../admin/api/server.ts';
import { type Address, formatAddress } from '../../base/address.ts';
import { messageOf } from '../../base/json.ts';
import { within } from '../../base/timers.ts';
import { ADMIN_ADDRESS } from '../settings/flags/admin.ts';
import { gatherKeys } from '../settings/keys.ts';
import type { Settings } from '../settings/load.ts';
import { UsageError } from '../settings/reader.ts';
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
  { store, cache, catalog, reconciler, loop, reloadPlugins }: Controller,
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
  return createAdminApi(
    { store, cache, catalog, reconciler, settled: () => loop.settled(), reloadPlugins, log },
    access,
  );
}

export function readAdminTls({ admin: { tlsCert, tlsKey, clientCa } }: Settings): AdminTls | undefined {
  if ((tlsCert ?? tlsKey ?? clientCa) === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined)
    throw new UsageError('TLS on the Admin API needs both --admin-tls-cert and --admin-tls-key');
  try {
    const ca = clientCa === undefined ? undefined : readFileSync(clientCa);
    const tls = { cert: readFileSync(tlsCert), key: readFileSync(tlsKey), ca };
    createSecureContext(tls);
    return tls;
  } catch (error) {
    throw new UsageError(`the Admin API's certificate, key or client CA: ${messageOf(error)}`);
  }
}

export async function listenForAdmin(
  api: AdminApi,
  address: Address,
  options: ListenerOptions,
  tls: AdminTls | undefined,
  lifecycle: Lifecycle,
): Promise<Address> {
  const { createAdminServer } = await import('../../admin/api/server.ts');
  const server = createAdminServer(api, options, tls);
  const bound = await listen(server, 'admin', address);
  lifecycle.onStop(async () => {
    await within(CLOSING_TIME, once(server.close(), 'close'));
    server.closeAllConnections();
  });
  return bound;
}
