// Where a Gateway is reached: its addresses, and the container's port behind each of its own.
import type { Environment } from '../core/environment.ts';
import { gatewayApiOf } from '../core/options.ts';
import { requestedAddresses } from './addresses.ts';
import type { Placement, PlacementRequest } from './placement-types.ts';
import { placeBehindService, refuse } from './service-placement.ts';
import { placeOnSharedListeners } from './shared-placement.ts';

export type { Placement, PlacementRequest, PortPlacement, WantedPort, WantedService } from './placement-types.ts';

export function placeGateway(environment: Environment, request: PlacementRequest): Placement {
  const { options } = environment;
  const { gateway, proxy } = request;
  const unknown = requestedAddresses(gateway).find(({ type }) => type !== 'IPAddress' && type !== 'Hostname');
  if (unknown) {
    const message = `the type ${unknown.type} is neither IPAddress nor Hostname`;
    return refuse({ reason: 'UnsupportedAddress', field: `${unknown.field}.type`, message });
  }
  const namesAddress = Boolean(proxy?.publishService) || Boolean(proxy?.statusAddress?.length);
  const isShared = options.fromFiles || namesAddress || gatewayApiOf(options).mode === 'shared';
  return (isShared ? placeOnSharedListeners : placeBehindService)(environment, request);
}
