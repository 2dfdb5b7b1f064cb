// Against franz-go's kfake, as kafka.test.ts is.
import { once } from 'node:events';
import { join } from 'node:path';
import protobuf from 'protobufjs';
import { expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { KafkaWriter } from '../../src/plugins/logging/wire/kafka/writer.ts';
import { DEAD_PORT, upstreamOf } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { startGateway } from '../support/gateway.ts';
import { scratchFolder } from '../support/portico.ts';
import { startProgram } from './support/program.ts';

const { root } = protobuf.parse(`syntax = "proto3";
  message Place { string topic = 1; int32 partition = 2; int64 position = 3; }
  message State { string state = 1; }
  message Failure { string message = 2; }
  message Item { int64 offset = 1; string key = 3; string value = 4; }
  message Items { repeated Item items = 1; }
  message Ask { int64 sequence = 1; State empty = 31; State ping = 32; Place fetch = 33; Place list = 34; }
  message Answer { int64 sequence = 1; Failure error = 31; State pong = 32; Items fetched = 33; Item listed = 34; }`);
const [Ask, Answer] = ['Ask', 'Answer'].map((name) => root.lookupType(name));
/** The key below leads to this partition. */
const PLACE = { topic: 't', partition: 0xcbf43926 % 5 };

async function start({ flags = [], tls = undefined, sasl = undefined } = {}) {
  const kfake = await startProgram('kfake', ({ port }) => ['-http', String(port), ...flags]);
  onTestFinished(kfake.stop);
  const state = async () => (await fetch(`http://127.0.0.1:${kfake.port}/state/t`)).json();
  const port = Number((await state()).brokers[0].split(':')[1]);
  const sasl_config = sasl && { mechanism: 'PLAIN', user: 'u', password: 'p' };
  const target = { kafka_topic: 't', key: '123456789', required_acks: 1, meta_refresh_interval: 30 };
  const brokers = [{ host: '127.0.0.1', port, sasl_config }];
  const writer = new KafkaWriter({ ...target, brokers, tls: tls && { verify: false } }, 50_000);
  await writer.write(['a', 'b', 'c'.repeat(200_000)]);
  await writer.close();
  const upstream = { ...upstreamOf(DEAD_PORT, port), scheme: 'kafka', type: 'none', tls };
  const gateway = await startGateway({
    routes: [{ id: 'r', uri: '/', upstream, plugins: sasl && { 'kafka-proxy': { sasl } } }],
  });
  async function connect() {
    const client = new WebSocket(`ws://127.0.0.1:${gateway.port}/`);
    await once(client, 'open');
    onTestFinished(() => client.terminate());
    const ask = async (command) => {
      client.send(Buffer.isBuffer(command) ? command : Ask.encode(command).finish());
      return Answer.toObject(Answer.decode((await once(client, 'message'))[0]), { longs: Number });
    };
    return { client, ask };
  }
  const moveLeader = () => fetch(`http://127.0.0.1:${kfake.port}/move-leader/t/${PLACE.partition}`, { method: 'POST' });
  return { ...gateway, connect, state, moveLeader };
}

it('lists offsets and fetches over a WebSocket, follows the leader, and lets go of the brokers', async () => {
  const { connect, send, state, moveLeader } = await start();
  expect((await send('/')).status).toBe(400);
  const { client, ask } = await connect();
  expect(await ask({ sequence: 7, ping: { state: 'x' } })).toEqual({ sequence: 7, pong: { state: 'x' } });
  expect((await ask({ list: { ...PLACE, position: -1 } })).listed).toEqual({ offset: 3 });
  await moveLeader();
  expect((await ask({ fetch: { ...PLACE, position: 1 } })).fetched.items).toEqual([
    { offset: 1, key: '123456789', value: 'b' },
    { offset: 2, key: '123456789', value: 'c'.repeat(200_000) },
  ]);
  expect((await ask({ fetch: { ...PLACE, position: 3 } })).fetched).toEqual({});
  const errorOf = async (command) => (await ask(command)).error.message;
  expect(await errorOf({ fetch: { ...PLACE, position: 9 } })).toContain('OFFSET_OUT_OF_RANGE');
  expect(await errorOf({ list: { topic: 'none' } })).toContain('UNKNOWN_TOPIC_OR_PARTITION');
  expect(await errorOf({ empty: {} })).toBe('unknown command');
  expect(await errorOf(Buffer.of(0xff))).toBe('wrong command');
  client.ping();
  await once(client, 'pong');
  client.close(1000);
  expect((await once(client, 'close'))[0]).toBe(1000);
  await expect.poll(async () => (await state()).connections).toBe(0);

  const second = await connect();
  second.client.terminate();
  await expect.poll(async () => (await state()).connections).toBe(0);
});

it('signs in over TLS, and refuses a wrong password or an unverified broker', async () => {
  const { cert, key } = await makeCertificate('localhost');
  const flags = ['-sasl', 'PLAIN', '-tls', join(scratchFolder({ pem: `${cert}\n${key}` }), 'pem')];
  const sasl = { username: 'u', password: 'p' };
  const { ask } = await (await start({ flags, sasl, tls: {} })).connect();
  expect((await ask({ list: { ...PLACE, position: -1 } })).listed).toEqual({ offset: 3 });
  await expect((await start({ flags, sasl: { ...sasl, password: 'q' }, tls: {} })).connect()).rejects.toThrow('502');
  await expect((await start({ flags, sasl, tls: { verify: true } })).connect()).rejects.toThrow('502');
});
