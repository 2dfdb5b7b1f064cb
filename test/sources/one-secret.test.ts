import { expect, onTestFinished, test } from 'vitest';
import { KubeClient } from '../../src/kube/client.ts';
import { secretSource } from '../../src/sources/cluster/one-secret.ts';
import { faultyServer, page } from './faulty-server.ts';
import { recordingCache, recordingLog } from './support.ts';

const listed = page([{ metadata: { name: 'fallback', namespace: 'edge', resourceVersion: '1' } }], '1');
const refuse = (status) => (response) => response.writeHead(status).end();

async function start(script) {
  const { url, requests } = await faultyServer(script, 'secrets');
  const client = new KubeClient({ server: url, namespace: 'default', authorize: async () => ({}) });
  const [{ cache, changes }, log] = [recordingCache(), recordingLog()];
  const source = secretSource({ namespace: 'edge', name: 'fallback' }, { client, cache, log });
  onTestFinished(() => source.stop().then(() => client.close()));
  await source.start();
  return { changes, log, requests };
}

test('the start waits for the Secret through an outage', async () => {
  const { changes, requests } = await start([refuse(503), listed]);
  expect(changes).toEqual(['+Secret/edge/fallback']);
  expect(requests[0].query.get('fieldSelector')).toBe('metadata.name=fallback');
});

test('a refusal is told and does not hold up the start, and the Secret arrives once it is allowed', async () => {
  const { changes, log } = await start([refuse(403), listed]);
  expect([changes, log.lines.join()]).toEqual([[], expect.stringContaining('a Secret cannot be watched')]);
  await expect.poll(() => changes).toEqual(['+Secret/edge/fallback']);
});
