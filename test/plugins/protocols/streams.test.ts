import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseConnect } from '../../../src/plugins/protocols/mqtt/connect.ts';
import { upstreamOf } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';
import { finish, listenOn, openTcp, startGreeter } from '../../support/streams.ts';

const text = (value) => [Buffer.byteLength(value) >> 8, Buffer.byteLength(value) & 0xff, ...Buffer.from(value)];
const length = (value) => (value < 128 ? [value] : [(value & 127) | 128, ...length(value >> 7)]);

function connectPacket(id, level = 4, properties = 0, name = 'MQTT') {
  const middle = level === 5 ? [...length(properties), ...Buffer.alloc(properties)] : [];
  const body = [...text(name), level, 2, 0, 60, ...middle, ...text(id)];
  return Buffer.from([0x10, ...length(body.length), ...body]);
}

async function start(route) {
  const gateway = await startGateway({ stream_routes: [{ id: 's', ...route }] });
  expect(gateway.problems()).toEqual([]);
  const port = await listenOn(gateway.engine, 'tcp');
  return (bytes) => finish(openTcp(port), bytes);
}

it('reads a CONNECT packet, and asks for no byte past a part of one', () => {
  const cases = [fc.string({ unit: 'grapheme' }), fc.constantFrom(4, 5), fc.nat(300), fc.nat()];
  fc.assert(
    fc.property(...cases, (clientId, protocolLevel, properties, cut) => {
      const packet = connectPacket(clientId, protocolLevel, properties);
      expect(parseConnect(packet)).toEqual({ value: { protocolName: 'MQTT', protocolLevel, clientId } });
      const { needs } = parseConnect(packet.subarray(0, cut % packet.length));
      expect(needs).toBeGreaterThan(cut % packet.length);
      expect(needs).toBeLessThanOrEqual(packet.length);
    }),
  );
});

it('mqtt-proxy hashes the identifier, passes every byte on, and closes other clients', async () => {
  const brokers = await Promise.all(['a', 'b'].map(startGreeter));
  const upstream = { ...upstreamOf(...brokers.map(({ port }) => port)), type: 'chash', key: 'mqtt_client_id' };
  const talk = await start({ upstream, plugins: { 'mqtt-proxy': { protocol_level: 4 } } });
  const packets = Array.from({ length: 30 }, (_, n) => connectPacket(`client-${n}`));
  const replies = await Promise.all(packets.map(talk));
  expect(replies.map((reply) => reply.slice(1))).toEqual(packets.map((packet) => packet.toString('latin1')));
  expect(new Set(replies.map((reply) => reply[0])).size).toBe(2);
  expect(await Promise.all(packets.map(talk))).toEqual(replies);
  const others = [connectPacket('x', 5), connectPacket('x', 4, 0, 'MQIsdp'), 'GET /', packets[0].subarray(0, 9), ''];
  expect(await Promise.all(others.map(talk))).toEqual(others.map(() => ''));
});

it('traffic-split picks the upstream of a session by its variables and by weight', async () => {
  const [own, first, second] = (await Promise.all(['o', 'f', 's'].map(startGreeter))).map(({ port }) =>
    upstreamOf(port),
  );
  const rules = [
    { match: [{ vars: [['mqtt_client_id', '==', 'vip']] }], weighted_upstreams: [{ upstream: first }] },
    { weighted_upstreams: [{ upstream: second, weight: 2 }, { weight: 1 }] },
  ];
  const talk = await start({
    upstream: own,
    plugins: { 'mqtt-proxy': { protocol_level: 4 }, 'traffic-split': { rules } },
  });
  const replies = await Promise.all(['vip', 'x', 'x', 'x'].map((id) => talk(connectPacket(id))));
  expect(replies.map((reply) => reply[0]).sort()).toEqual(['f', 'o', 's', 's']);
  expect(replies[0][0]).toBe('f');
});
