// A stand-in for a plugin runner. Like the real ones, it numbers its tokens from 1.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { Builder } from 'flatbuffers';
import { onTestFinished } from 'vitest';
import { Table } from '../../../src/plugins/runners/table.ts';

export const u8 = (value) => ({ add: 'addFieldInt8', value });
export const u16 = (value) => ({ add: 'addFieldInt16', value });
const u32 = (value) => ({ add: 'addFieldInt32', value });
export const entries = (...pairs) => ({ pairs });

/** A list is a table. */
function write(builder, value) {
  if (value === undefined || value.add) return 0;
  if (typeof value === 'string') return builder.createString(value);
  const offsets = (value.pairs ?? value).map((one) => write(builder, one));
  if (value.pairs) {
    builder.startVector(4, offsets.length, 4);
    for (const offset of offsets.reverse()) builder.addOffset(offset);
    return builder.endVector();
  }
  builder.startObject(value.length);
  for (const [at, one] of value.entries()) builder[one?.add ?? 'addFieldOffset'](at, one?.value ?? offsets[at], 0);
  return builder.endObject();
}

function frame(type, fields) {
  const builder = new Builder();
  if (!Buffer.isBuffer(fields)) builder.finish(write(builder, fields));
  const body = Buffer.isBuffer(fields) ? fields : builder.asUint8Array();
  return Buffer.concat([Buffer.of(type, body.length >> 16, body.length >> 8, body.length), body]);
}

async function* frames(socket) {
  let bytes = Buffer.alloc(0);
  for await (const chunk of socket) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length < 4 || bytes.length < 4 + bytes.readUIntBE(1, 3)) continue;
    yield { type: bytes[0], table: new Table(bytes.subarray(4)) };
    bytes = Buffer.alloc(0);
  }
}

/** `run` gets the call, and gives the fields of the reply, or its bytes. */
export async function startRunner(path, run) {
  const confs = new Map();
  const sockets = new Set();
  let lastToken = 0;
  async function serve(socket) {
    const incoming = frames(socket);
    const ask = async (kind, ...fields) => {
      socket.write(frame(3, [u8(kind), fields]));
      return (await incoming.next()).value.table.bytes(0)?.toString();
    };
    for await (const { type, table } of incoming) {
      if (type === 1) {
        confs.set(++lastToken, Object.fromEntries(table.entries(0)));
        socket.write(frame(1, [u32(lastToken)]));
        continue;
      }
      const conf = confs.get(table.uint(type === 2 ? 6 : 3, 4));
      socket.write(conf ? frame(type, await run({ conf, table, ask })) : frame(0, [u8(2)]));
    }
  }
  const server = createServer((socket) => void (sockets.add(socket) && serve(socket).catch(() => {})));
  await once(server.listen(path), 'listening');
  const stop = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  onTestFinished(stop);
  return { confs, stop };
}
