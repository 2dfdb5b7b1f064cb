// Servers that misbehave. `test/services/kafka.test.ts` has the ones that work.
import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { BrokerConnection } from '../../../src/plugins/kit/kafka/connection.ts';
import { findLeaders, produce } from '../../../src/plugins/kit/kafka/requests.ts';
import { Producer } from '../../../src/plugins/logging/wire/kafka/producer.ts';
import { setHostResolver } from '../../../src/sdk/host-lookup.ts';
import { startTcpServer } from '../../support/backend.ts';
import { LOOPBACK } from './support.ts';

const int = (size, value) =>
  Buffer.from(
    BigInt.asUintN(size * 8, BigInt(value))
      .toString(16)
      .padStart(size * 2, '0'),
    'hex',
  );
const sized = (size, ...parts) => Buffer.concat([int(size, Buffer.concat(parts).length), ...parts]);
const replyTo = (request, ...parts) => sized(4, request.subarray(8, 12), ...parts);
const NO_ERROR = int(2, 0);

async function startBroken(onRequest, settings = {}) {
  const { port, sockets } = await startTcpServer((socket) => socket.on('data', (data) => onRequest(socket, data)));
  const broker = { host: LOOPBACK, port };
  const all = { brokers: [broker], timeoutMs: 50_000, refreshMs: 1000, ...settings };
  const producer = new Producer(all);
  onTestFinished(() => producer.close());
  const send = () => producer.send({ topic: 't', acks: 1, turn: 0, values: ['v'] });
  return { send, sockets, open: () => BrokerConnection.open(broker, all) };
}

it('gives up on a silent broker, and closes the connection', async () => {
  const { send, sockets } = await startBroken(() => {}, { timeoutMs: 50 });
  await expect(send()).rejects.toThrow(/no reply within 50 ms|timed out/);
  await expect.poll(() => [...sockets].filter((socket) => !socket.destroyed)).toEqual([]);
});

it('does not count as sent, with no acks, what a stalled broker has not read', async () => {
  const { open } = await startBroken((socket) => socket.pause(), { timeoutMs: 200 });
  const records = [{ topic: 't', value: Buffer.alloc(32 * 1024 * 1024) }];
  const sending = open().then((broker) => broker.call((connection) => produce.async(connection, 0, 0, records)));
  await expect(sending).rejects.toThrow(/no reply within|timed out/);
});

it('bounds a reply', async () => {
  const { send } = await startBroken((socket) => socket.write(Buffer.alloc(5 * 1024 * 1024, 'HTTP')));
  await expect(send()).rejects.toThrow('a reply is longer than');
});

it('reports a partition with no leader', async () => {
  const partition = [int(2, 5), int(4, 0), int(4, -1), int(4, 0), int(4, 0)];
  const topic = [NO_ERROR, sized(2, Buffer.from('t')), int(1, 0), int(4, 1), ...partition];
  const layout = [int(4, 0), int(4, 0), int(2, -1), int(4, 0), int(4, 1), ...topic];
  const { send } = await startBroken((socket, request) => socket.write(replyTo(request, ...layout)));
  await expect(send()).rejects.toThrow('the partition has no leader');
});

it('does not follow a remote broker to a leader on loopback under strict tenancy', async () => {
  setHostResolver(undefined, true);
  onTestFinished(() => setHostResolver(undefined));
  const leader = await startTcpServer(() => {});
  const brokers = [int(4, 1), int(4, 7), sized(2, Buffer.from(LOOPBACK)), int(4, leader.port), int(2, -1)];
  const partition = [NO_ERROR, int(4, 0), int(4, 7), int(4, 0), int(4, 0)];
  const topic = [NO_ERROR, sized(2, Buffer.from('t')), int(1, 0), int(4, 1), ...partition];
  const layout = [int(4, 0), ...brokers, int(2, -1), int(4, 0), int(4, 1), ...topic];
  const remote = await startTcpServer((socket) => socket.on('data', (data) => socket.write(replyTo(data, ...layout))));
  const open = BrokerConnection.open;
  const opened = vi
    .spyOn(BrokerConnection, 'open')
    .mockImplementation(({ port }, settings) => open({ host: LOOPBACK, port }, settings));
  onTestFinished(() => opened.mockRestore());
  const { send } = await startBroken(() => {}, { brokers: [{ host: 'kafka.test', port: remote.port }] });
  await expect(send()).rejects.toThrow("a remote broker names a leader on the gateway's own host");
  expect(opened.mock.calls.map(([{ host }]) => host)).toEqual(['kafka.test']);
});

it.each([
  [(nonce) => `r=${nonce},s=AAAA,i=2000000`, 'asks for 2000000 SCRAM iterations'],
  [() => 'nonsense', 'Malformed SCRAM'],
])('refuses a bad SCRAM challenge', async (challenge, cause) => {
  const answer = (socket, request) => {
    const nonce = /,r=(.*)$/.exec(request.toString())?.[1];
    const rest = nonce ? [int(2, -1), sized(4, Buffer.from(challenge(nonce)))] : [int(4, 0)];
    socket.write(replyTo(request, NO_ERROR, ...rest));
  };
  const { send } = await startBroken(answer, { credentials: { mechanism: 'SCRAM-SHA-256', user: 'u', password: 'p' } });
  await expect(send()).rejects.toThrow(cause);
});

it('fails the call, and nothing else, at a malformed reply', async () => {
  let reply: (request: Buffer) => Buffer;
  const { open } = await startBroken((socket, request) => socket.end(reply(request)));
  const bytes = fc.array(fc.oneof(fc.constantFrom(0, 0, 1, 255), fc.nat(255)), { maxLength: 20 });
  await fc.assert(
    fc.asyncProperty(bytes, fc.boolean(), async (given, isFramed) => {
      reply = (request) => (isFramed ? replyTo(request, Buffer.from(given)) : Buffer.from(given));
      const broker = await open();
      await expect(broker.call((connection) => findLeaders.async(connection, 't'))).rejects.toThrow();
      broker.close();
    }),
  );
});
