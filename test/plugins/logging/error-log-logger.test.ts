import { expect, it } from 'vitest';
import { PluginCatalog } from '../../../src/catalog/catalog.ts';
import { MetricRegistry } from '../../../src/engine/state/metric-registry.ts';
import { errorLogLogger } from '../../../src/plugins/logging/error-log-logger.ts';
import { LogRelay } from '../../../src/workers/log-relay.ts';
import { MainLink } from '../../../src/workers/main-link.ts';
import { startBackend } from '../../support/backend.ts';
import { recordingLog } from '../../support/engine.ts';
import { startTcpSink } from './support.ts';

const WARNING = '{"level":"warn","msg":"w"}';
const LINES = ['{"level":"info"}', WARNING, '{"level":"error","plugin":"error-log-logger"}', 'no JSON'];

/** Only `WARNING` is at the level and not the plugin's own. */
async function hearLines(written) {
  const wishes = [];
  const gateway = new MainLink((wish) => wishes.push(wish));
  const { config } = new PluginCatalog([errorLogLogger]).parse(
    'error-log-logger',
    { ...written, timeout: 50 },
    'metadata',
  ).usable;
  const stop = errorLogLogger.useMetadata(config, { gateway, log: recordingLog(), metrics: new MetricRegistry() });
  gateway.onLogText(`${LINES.join('\n')}\n`);
  await stop();
  expect(wishes).toEqual(['hear-log', 'stop-hearing-log']);
}

it('sends lines over TCP, in the older spelling too', async () => {
  const { host, port, seen } = await startTcpSink();
  await hearLines({ tcp: { host, port } });
  await hearLines({ host, port });
  await expect.poll(() => seen).toEqual([`${WARNING}\n`, `${WARNING}\n`]);
});

it('sends to SkyWalking and ClickHouse', async () => {
  const { url, seen } = await startBackend();
  await hearLines({ skywalking: { endpoint_addr: url, service_name: 's' } });
  await hearLines({ clickhouse: { endpoint_addr: url, logtable: 't' } });
  expect(JSON.parse(seen[0].body)).toMatchObject([{ service: 's', body: { text: { text: WARNING } } }]);
  expect(seen[1].body).toBe(`INSERT INTO t FORMAT JSONEachRow ${JSON.stringify({ data: WARNING })}`);
});

it('relays each line to one living thread, and bounds what waits', async () => {
  const metrics = new MetricRegistry();
  const relay = new LogRelay(metrics);
  const threads = [true, false, false].map((hasStopped) => {
    const heard = [];
    return { hasStopped, heard, call: async (_, text) => heard.push(text) };
  });
  for (const thread of threads) relay.add(thread);
  for (const text of ['a\n', 'b\n', 'x'.repeat(1024 * 1024), 'c\n']) relay.offer(text, 1);
  await expect.poll(() => threads.map(({ heard }) => heard)).toEqual([[], ['a\n', 'b\nc\n'], []]);
  expect(metrics.snapshot()[0].series).toContainEqual(expect.objectContaining({ labelValues: ['relay'], value: 1 }));
});
