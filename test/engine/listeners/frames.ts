// HTTP/2 by hand, for what no client library would send.
export const TYPES = { data: 0, headers: 1, reset: 3, settings: 4, goaway: 7, window: 8 };

export function frame(type, flags, stream, payload = []) {
  const head = Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, 0]);
  head.writeUInt32BE(stream, 5);
  return Buffer.concat([head, Buffer.from(payload)]);
}

export const PREFACE = Buffer.concat([Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'), frame(TYPES.settings, 0, 0)]);
/** GET http://a/ from HPACK's static table. */
export const GET = [0x82, 0x86, 0x84, 0x01, 1, 0x61];
