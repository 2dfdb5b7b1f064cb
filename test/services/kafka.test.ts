// Against franz-go's kfake, which run.sh builds from `kfake/`. It has three brokers, and five partitions to a topic.
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { tally } from '../plugins/logging/support.ts';
import { DEAD_PORT, startBackend } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { startGateway, startRoute } from '../support/gateway.ts';
import { scratchFolder, startPortico } from '../support/portico.ts';
import { startProgram } from './support/program.ts';

const [MESSAGE_TOO_LARGE, NOT_ENOUGH_REPLICAS] = [10, 19];
const USUAL = { kafka_topic: 't', batch_max_size: 1, timeout: 50, log_format: { uri: '$uri' } };
const entryOf = (uri) => `{"uri":"${uri}","route_id":"r"}`;

const fileWith = (text) => join(scratchFolder({ file: text }), 'file');

async function startKafka(...flags) {
  const { port, stop } = await startProgram('kfake', ({ port }) => ['-http', String(port), ...flags]);
  onTestFinished(stop);
  const state = async (topic = 't') => (await fetch(`http://127.0.0.1:${port}/state/${topic}`)).json();
  const disturb = async (path) =>
    expect((await fetch(`http://127.0.0.1:${port}${path}`, { method: 'POST' })).ok).toBe(true);
  const brokers = (await state()).brokers.map((address) => ({
    host: '127.0.0.1',
    port: Number(address.split(':')[1]),
  }));
  /** Every message that was sent to it, once the topic holds this many. */
  const stored = async (count, topic = 't') => {
    await expect.poll(async () => (await state(topic)).stored).toBe(count);
    return (await state(topic)).offered.filter((message) => message.topic === topic);
  };
  return { brokers, state, stored, disturb };
}

async function startLogging(config, settings = {}) {
  const gateway = await startRoute({ 'kafka-logger': { ...USUAL, ...config } }, {}, settings);
  expect(gateway.problems()).toEqual([]);
  const failure = async () => {
    await expect.poll(() => tally(gateway.engine.metrics, 'failed')).toBe(1);
    return gateway.log.lines.find(({ queue }) => queue).cause;
  };
  return { ...gateway, failure };
}

it.each([1, -1, 0])('produces a batch as one message, with acks %d', async (acks) => {
  const { brokers, stored } = await startKafka();
  const { send, engine } = await startLogging({ brokers, required_acks: acks, batch_max_size: 2 });
  for (const path of ['/a', '/b']) await send(path);
  expect(await stored(1)).toMatchObject([{ acks, key: null, value: `[${entryOf('/a')},${entryOf('/b')}]` }]);
  await expect.poll(() => tally(engine.metrics, 'sent')).toBe(2);
});

it('partitions by the CRC-32 of the key, and with no key in turn', async () => {
  const { brokers, stored } = await startKafka();
  const key = '123456789';
  const keyed = await startLogging({ brokers, key, kafka_topic: 'keyed' });
  const plain = await startLogging({ brokers });
  for (let n = 0; n < 5; n++) await Promise.all([keyed.send(), plain.send()]);
  expect(await stored(5, 'keyed')).toMatchObject(Array(5).fill({ key, partition: 0xcbf43926 % 5 }));
  expect((await stored(5)).map(({ partition }) => partition).sort()).toEqual([0, 1, 2, 3, 4]);
});

it('sends the text of a request, masked, through the older broker_list', async () => {
  const { brokers, stored } = await startKafka();
  const origin = { meta_format: 'origin', include_req_body: true, log_format: undefined };
  const { send } = await startLogging({ broker_list: { [brokers[0].host]: brokers[0].port }, ...origin });
  await send({ method: 'POST', path: '/a?apikey=k', headers: { apikey: 'k' }, body: 'text' });
  expect((await stored(1))[0].value).toMatch(/^POST \/a\?apikey=\*+ HTTP\/1.1\r\n.*apikey: \*+\r\n.*\r\n\r\ntext$/s);
});

it.each(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'])(
  'logs in with %s, and lends nobody its session',
  async (mechanism) => {
    const { brokers, stored } = await startKafka('-sasl', mechanism);
    const as = (password) =>
      startLogging({ brokers: [{ ...brokers[0], sasl_config: { mechanism, user: 'u', password } }] });
    const [right, wrong] = [await as('p'), await as('guessed')];
    await right.send('/right');
    await stored(1);
    await wrong.send('/wrong');
    expect(await wrong.failure()).not.toContain('guessed');
    expect(await stored(1)).toMatchObject([{ value: entryOf('/right') }]);
  },
);

it.each(['1.0', '4.0'])('makes only requests that Kafka %s takes', async (version) => {
  const { brokers, stored } = await startKafka('-version', version, '-sasl', 'PLAIN');
  const { send } = await startLogging({ brokers: [{ ...brokers[0], sasl_config: { user: 'u', password: 'p' } }] });
  await send();
  await stored(1);
});

it("finds a broker through the engine's resolver, and passes over a dead one", async () => {
  const { brokers, stored } = await startKafka();
  const dns = { servers: ['127.0.0.1:1'], hostsFile: fileWith('127.0.0.1 kafka.test\n') };
  const named = [DEAD_PORT, brokers[0].port].map((port) => ({ host: 'kafka.test', port }));
  await (await startLogging({ brokers: named }, { dns })).send();
  await stored(1);
});

it('speaks TLS, and refuses an unknown certificate if it is to verify', async () => {
  const { cert, key } = await makeCertificate('kafka');
  const { brokers, stored } = await startKafka('-tls', fileWith(cert + key));
  await (await startLogging({ brokers, tls: {} })).send();
  await stored(1);
  const careful = await startLogging({ brokers, tls: { verify: true } });
  await careful.send();
  expect(await careful.failure()).toMatch(/self.signed/);
});

it('shares connections among equal settings, and closes them after the last user', async () => {
  const { brokers, state, stored } = await startKafka();
  const { upstream } = await startBackend();
  const route = (id, more = {}) => {
    const logger = { ...USUAL, brokers, kafka_topic: id, ...more };
    return { id, uri: `/${id}`, upstream, plugins: { 'kafka-logger': logger } };
  };
  const routes = Array.from({ length: 10 }, (_, n) => route(`r${n}`));
  const { send, apply } = await startGateway({ routes: [...routes, route('apart', { cluster_name: 2 })] });
  const connections = async () => (await state()).connections;
  for (const { id, uri } of routes) await send(uri).then(() => stored(1, id));
  const shared = await connections();
  expect(shared).toBeLessThanOrEqual(3);
  await send('/apart').then(() => stored(1, 'apart'));
  expect(await connections()).toBeGreaterThan(shared);

  apply({ routes: routes.slice(0, 1) });
  await expect.poll(connections).toBe(shared);
  await send('/r0').then(() => stored(2, 'r0'));
  apply({ routes: [] });
  await expect.poll(connections).toBe(0);
});

it('follows a leader that moves or goes, and retries only what may succeed', async () => {
  const { brokers, stored, disturb } = await startKafka();
  const partition = 0xcbf43926 % 5;
  const { send, failure, engine } = await startLogging({ brokers, key: '123456789' });
  const faults = [`/move-leader/t/${partition}`, `/fail/t/${NOT_ENOUGH_REPLICAS}`, `/remove-leader/t/${partition}`];
  for (const [at, fault] of [...faults, `/fail/t/${MESSAGE_TOO_LARGE}`].entries()) {
    await send();
    await expect.poll(() => tally(engine.metrics, 'sent')).toBe(at + 1);
    await disturb(fault);
  }
  await send('/large');
  expect(await failure()).toBe('the broker answered MESSAGE_TOO_LARGE');
  expect((await stored(4)).filter(({ value }) => value === entryOf('/large'))).toHaveLength(1);
});

it('the binary sends its own log over verified TLS, and what it holds when it stops', async () => {
  const { cert, key } = await makeCertificate('kafka', { hosts: ['127.0.0.1'] });
  const { brokers, state, stored } = await startKafka('-tls', fileWith(cert + key));
  const { upstream } = await startBackend();
  const target = { brokers, tls: { verify: true } };
  const logger = { ...USUAL, ...target, batch_max_size: 9, inactive_timeout: 600, buffer_duration: 600 };
  const objects = {
    routes: [{ id: 'r', uri: '/a', upstream, plugins: { 'kafka-logger': logger } }],
    plugin_metadata: [
      { id: 'error-log-logger', kafka: { ...target, kafka_topic: 'own' }, timeout: 50, batch_max_size: 1 },
    ],
  };
  const portico = await startPortico({ documents: objects, env: { NODE_EXTRA_CA_CERTS: fileWith(cert) } });
  portico.apply({
    ...objects,
    routes: [...objects.routes, { id: 'b', uri: '/b', upstream, plugins: { nothing: {} } }],
  });
  await expect.poll(async () => JSON.stringify((await state()).offered)).toContain('unknown plugin');
  await portico.send('/a');
  await portico.stop();
  expect(await stored(1)).toMatchObject([{ value: `[${entryOf('/a')}]` }]);
});
