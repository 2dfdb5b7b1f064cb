// Needs Debian's mosquitto and mosquitto-clients.
import { expect, it, onTestFinished } from 'vitest';
import { upstreamOf } from '../support/backend.ts';
import { startGateway } from '../support/gateway.ts';
import { listenOn } from '../support/streams.ts';
import { runClient } from './support/client.ts';
import { startProgram } from './support/program.ts';

it.each([
  [4, 'mqttv311', 'mqttv5'],
  [5, 'mqttv5', 'mqttv311'],
])('keeps each client of level %d with one Mosquitto, and refuses the other level', async (level, version, other) => {
  const brokers = await Promise.all([1, 2].map(() => startProgram('mosquitto', ({ port }) => ['-p', `${port}`])));
  for (const { stop } of brokers) onTestFinished(stop);
  const upstream = { ...upstreamOf(...brokers.map(({ port }) => port)), type: 'chash', key: 'mqtt_client_id' };
  const plugins = { 'mqtt-proxy': { protocol_level: level } };
  const port = await listenOn((await startGateway({ stream_routes: [{ id: 's', upstream, plugins }] })).engine, 'tcp');
  const run = (name, id, ...more) =>
    runClient(name, ['-h', '127.0.0.1', '-p', `${port}`, '-V', version, '-i', id, '-t', id, '-q', '1', ...more]);
  // Only the broker that took a retained message can give it back.
  for (const id of ['a', 'b', 'c', 'd']) {
    await run('mosquitto_pub', id, '-r', '-m', `from ${id}`);
    expect((await run('mosquitto_sub', id, '-C', '1', '-W', '20')).stdout).toBe(`from ${id}\n`);
  }
  expect((await run('mosquitto_pub', 'e', '-m', 'x', '-V', other)).code).not.toBe(0);
});
