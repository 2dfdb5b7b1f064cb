// A recording broker with one partition, which speaks just enough of Kafka's protocol.
import { startTcpServer } from '../../support/backend.ts';

const [PRODUCE, METADATA, SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE] = [0, 3, 17, 18, 36];
const VERSIONS = [
  [PRODUCE, 3],
  [METADATA, 0],
  [SASL_HANDSHAKE, 1],
  [API_VERSIONS, 2],
  [SASL_AUTHENTICATE, 0],
];

function int(bytes, value) {
  const buffer = Buffer.alloc(bytes);
  buffer.writeIntBE(value, 0, bytes);
  return buffer;
}
const text = (value) => [int(2, value.length), Buffer.from(value)];
const list = (...items) => [int(4, items.length), items];

function reader(buffer) {
  let at = 0;
  const take = (length) => {
    const start = at;
    at += Math.max(0, length);
    return buffer.subarray(start, at);
  };
  const number = (bytes) => take(bytes).readIntBE(0, bytes);
  const varint = () => {
    let value = 0;
    for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
      [byte] = take(1);
      value += (byte % 128) * scale;
    }
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  };
  return { take, number, varint, text: () => take(number(2)).toString() };
}

export async function startKafkaBroker(topic: string) {
  const messages = [];
  const logins: string[] = [];

  function produce(read) {
    read.text();
    const acks = read.number(2);
    read.take(8);
    const named = read.text();
    // The partition's count, index and length, then the record batch's head up to its count.
    read.take(12 + 57);
    for (let left = read.number(4); left > 0; left--) {
      const record = reader(read.take(read.varint()));
      record.take(1);
      record.varint();
      record.varint();
      const [key, value] = [0, 1].map(() => record.take(record.varint()).toString());
      messages.push({ topic: named, acks, key, value });
    }
    return [list([text(named), list([int(4, 0), int(2, 0), Buffer.alloc(16)])]), int(4, 0)];
  }

  const answers = {
    [PRODUCE]: produce,
    [API_VERSIONS]: () => [
      int(2, 0),
      list(...VERSIONS.map(([key, top]) => [int(2, key), int(2, 0), int(2, top)])),
      int(4, 0),
    ],
    [METADATA]: () => [
      list([int(4, 0), text('127.0.0.1'), int(4, server.port)]),
      list([int(2, 0), text(topic), list([int(2, 0), int(4, 0), int(4, 0), list(int(4, 0)), list(int(4, 0))])]),
    ],
    [SASL_HANDSHAKE]: () => [int(2, 0), list(text('PLAIN'))],
    [SASL_AUTHENTICATE]: (read) => {
      logins.push(read.take(read.number(4)).toString());
      return [int(2, 0), int(2, -1), int(4, 0)];
    },
  };

  const server = await startTcpServer((socket) => {
    let pending = Buffer.alloc(0);
    socket.on('data', (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= 4 && pending.length >= 4 + pending.readInt32BE()) {
        const read = reader(pending.subarray(4));
        pending = pending.subarray(4 + pending.readInt32BE());
        const [key, , id] = [read.number(2), read.number(2), read.number(4), read.text()];
        const body = Buffer.concat([int(4, id), answers[key](read)].flat(Infinity));
        socket.write(Buffer.concat([int(4, body.length), body]));
      }
    });
  });
  return { host: '127.0.0.1', port: server.port, messages, logins };
}
