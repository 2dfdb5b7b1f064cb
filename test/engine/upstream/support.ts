import { onTestFinished } from 'vitest';
import { Http1Transport } from '../../../src/engine/http1/client.ts';
import { createSharedMemory, openSharedState } from '../../../src/engine/state/memory.ts';
import { MetricRegistry } from '../../../src/engine/state/metric-registry.ts';
import { UpstreamRegistry } from '../../../src/engine/upstream/registry.ts';
import { entity, recordingLog } from '../../support/engine.ts';

export const smallMemory = () => createSharedMemory({ counters: 1024, dictionaryBytes: 4096 });

/** One thread's upstreams, with no listener. Several on one `memory` stand for several threads. */
export function startRegistry({ memory = smallMemory(), thread = 0, dns = {} } = {}) {
  const log = recordingLog();
  const transport = new Http1Transport(16 * 1024);
  const registry = new UpstreamRegistry({
    transport,
    log,
    shared: openSharedState(memory, thread),
    metrics: new MetricRegistry(),
    certificates: new Map(),
    dns: { servers: ['127.0.0.1:1'], ...dns },
  });
  onTestFinished(() => transport.close());
  onTestFinished(() => registry.close());
  return { registry, transport, log };
}

/** The upstream `u`, and a route to it for every path. */
export const routed = (upstream, route = {}) => [
  entity('upstreams', 'u', upstream),
  entity('routes', 'r', { uri: '/*', upstream_id: 'u', ...route }),
];
