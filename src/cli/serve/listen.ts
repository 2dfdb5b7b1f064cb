import { once } from 'node:events';
import type { Server } from 'node:net';
import { type Address, listenError } from '../../base/address.ts';

/** Binds a server of the main thread, and returns the address that it got. `name` is that of its flag. */
export async function listen(server: Server, name: string, address: Address): Promise<Address> {
  await once(server.listen(address), 'listening').catch((error) => {
    throw listenError(name, address, error);
  });
  const bound = server.address();
  return bound === null || typeof bound === 'string' ? address : { host: bound.address, port: bound.port };
}
