// gRPC's framing: a byte of flags, four of length, and the message.

const PREFIX_BYTES = 5;

export function frame(message: Uint8Array, flags = 0): Buffer {
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt8(flags, 0);
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

/** The messages of a whole body. Throws if one is cut short or compressed, or if there are over `most`. */
export function unframe(body: Buffer, most: number): Buffer[] {
  const messages: Buffer[] = [];
  for (let at = 0; at < body.length; ) {
    const start = at + PREFIX_BYTES;
    const end = start + (start <= body.length ? body.readUInt32BE(at + 1) : 0);
    if (end > body.length) throw new Error('a message is cut short');
    if (body[at] !== 0) throw new Error('a message is compressed');
    if (messages.push(body.subarray(start, end)) > most) throw new Error(`it has over ${most} messages`);
    at = end;
  }
  return messages;
}
