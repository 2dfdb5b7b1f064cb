// HTTP/2 by hand, for what no library would send.
import { HpackDecoder } from '../../../src/engine/http2/hpack/decoder.ts';

export const TYPES = {
  data: 0,
  headers: 1,
  priority: 2,
  reset: 3,
  settings: 4,
  push: 5,
  ping: 6,
  goaway: 7,
  window: 8,
  continuation: 9,
};

export function frame(type, flags, stream, payload = []) {
  const head = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, 0]);
  head.writeUIntBE(payload.length, 0, 3);
  head.writeUInt32BE(stream, 5);
  return Buffer.concat([head, Buffer.from(payload)]);
}

export const word = (value) => [value >>> 24, (value >> 16) & 255, (value >> 8) & 255, value & 255];
export const setting = (id, value) => frame(TYPES.settings, 0, 0, [0, id, ...word(value)]);
export const times = (count, make) => Buffer.concat(Array.from({ length: count }, (_, at) => make(2 * at + 1)));

export const PREFACE = Buffer.concat([Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'), frame(TYPES.settings, 0, 0)]);
/** GET http://a/ from HPACK's static table. */
export const GET = [0x82, 0x86, 0x84, 0x01, 1, 0x61];

function string(text) {
  const length = [Math.min(text.length, 127)];
  for (let rest = text.length - 127; rest >= 0; rest = rest < 128 ? -1 : rest >> 7)
    length.push(rest < 128 ? rest : (rest & 127) | 128);
  return [...length, ...Buffer.from(text, 'latin1')];
}

/** A header block of literals. A `pattern` of 0x40 also puts them in the table. */
export const block = (fields, pattern = 0) =>
  fields.flatMap(([name, value]) => [pattern, ...string(name), ...string(value)]);

export const requestFields = (path, method = 'GET') => [
  [':method', method],
  [':scheme', 'http'],
  [':authority', 'a'],
  [':path', path],
];

/** The frames that arrive on a socket, as a list that grows. `skipped` is the length of a preface. */
export function readFrames(socket, onFrame = (_frame) => {}, skipped = 0) {
  const frames = [];
  const decoder = new HpackDecoder(1 << 20);
  let rest = Buffer.alloc(0);
  let at = skipped;
  socket.on('data', (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    while (at + 9 <= rest.length && at + 9 + rest.readUIntBE(at, 3) <= rest.length) {
      const payload = rest.subarray(at + 9, at + 9 + rest.readUIntBE(at, 3));
      const one = { type: rest[at + 3], flags: rest[at + 4], id: rest.readUInt32BE(at + 5), payload };
      if (one.type === TYPES.headers)
        one.fields = decoder.decode(payload, 0, payload.length).map(({ name, value }) => [name, value]);
      if (one.type === TYPES.reset) one.code = payload.readUInt32BE(0);
      if (one.type === TYPES.goaway)
        Object.assign(one, { lastId: payload.readUInt32BE(0), code: payload.readUInt32BE(4) });
      at += 9 + payload.length;
      frames.push(one);
      onFrame(one);
    }
    if (at <= rest.length) [rest, at] = [rest.subarray(at), 0];
  });
  return frames;
}
