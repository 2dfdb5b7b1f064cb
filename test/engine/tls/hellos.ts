// Builds ClientHellos byte by byte.
function vector(lengthSize, ...parts) {
  const body = Buffer.concat(parts);
  const length = Buffer.alloc(lengthSize);
  length.writeUIntBE(body.length, 0, lengthSize);
  return Buffer.concat([length, body]);
}

export const extension = (type, body) => Buffer.concat([Buffer.from([type >> 8, type & 255]), vector(2, body)]);

export const nameExtension = (name) =>
  extension(0, vector(2, Buffer.from([0]), vector(2, Buffer.from(name, 'latin1'))));

export function helloMessage(extensions) {
  const fields = [vector(1, Buffer.alloc(32)), vector(2, Buffer.from([0x13, 1])), vector(1, Buffer.from([0]))];
  const body = vector(3, Buffer.from([3, 3]), Buffer.alloc(32), ...fields, vector(2, ...extensions));
  return Buffer.concat([Buffer.from([1]), body]);
}

/** Records of these sizes, then full ones for the rest. */
export function inRecords(message, sizes = []) {
  const records = [];
  for (let at = 0; at < message.length; ) {
    const fragment = message.subarray(at, at + (sizes[records.length] ?? 16_384));
    records.push(Buffer.concat([Buffer.from([22, 3, 1]), vector(2, fragment)]));
    at += fragment.length;
  }
  return Buffer.concat(records);
}
