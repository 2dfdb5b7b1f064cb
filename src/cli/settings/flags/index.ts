// Every flag of `serve`. One entry in a group gives a flag, its variable, its key in the file, its help and its line in
// the manual (`npm run generate`).
import type { FlagReader } from '../reader.ts';
import { adminFlags } from './admin.ts';
import { gatewayApiFlags } from './gateway-api.ts';
import { pluginFlags, secretFlags } from './plugins.ts';
import { limitFlags, logFlags, workerFlags } from './process.ts';
import { ingressFlags, nginxFlags, sourceFlags } from './sources.ts';
import { clientAddressFlags, listenerFlags, proxyFlags, tlsFlags } from './traffic.ts';

// biome-ignore lint/nursery/useExplicitReturnType: the tables are the source of the type
export function readFlags(flag: FlagReader) {
  return {
    ...sourceFlags(flag),
    ...listenerFlags(flag),
    ...tlsFlags(flag),
    ...clientAddressFlags(flag),
    ...proxyFlags(flag),
    ...ingressFlags(flag),
    ...nginxFlags(flag),
    ...gatewayApiFlags(flag),
    ...adminFlags(flag),
    ...pluginFlags(flag),
    ...secretFlags(flag),
    ...logFlags(flag),
    ...workerFlags(flag),
    ...limitFlags(flag),
  };
}
