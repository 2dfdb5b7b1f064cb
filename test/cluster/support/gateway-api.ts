// Gateway API's CRDs, from the Go module that test/conformance/go.mod pins.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Cluster } from './cluster.ts';

export async function installGatewayApi(cluster: Cluster, channel: 'standard' | 'experimental'): Promise<void> {
  const folder = join(process.env.GATEWAY_API_CRDS, channel);
  const files = readdirSync(folder).filter((file) => file.startsWith('gateway.'));
  await cluster.kubectl('apply', '--server-side', ...files.map((file) => `--filename=${join(folder, file)}`));
  await cluster.kubectl('wait', '--for=condition=Established', '--timeout=200s', 'crd', '--all');
}
