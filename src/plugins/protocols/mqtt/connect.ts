// The start of MQTT's CONNECT packet, up to the client's identifier.
import type { Preread } from '../../../sdk/internal.ts';

export interface Connect {
  readonly protocolName: string;
  readonly protocolLevel: number;
  readonly clientId: string;
}

const CONNECT = 0x10;
const WITH_PROPERTIES = 5;
/** Room for the longest identifier, and as much again for properties. */
const MOST_BYTES = 128 * 1024;

/** Ends the parsing early. */
class Stop {
  readonly result: Preread<never>;

  constructor(result: Preread<never>) {
    this.result = result;
  }
}

export function parseConnect(bytes: Buffer): Preread<Connect> {
  let at = 0;
  let end = MOST_BYTES;
  const take = (count: number): Buffer => {
    at += count;
    if (at > end) throw new Stop({ invalid: 'the CONNECT packet is malformed or too long' });
    if (at > bytes.length) throw new Stop({ needs: at });
    return bytes.subarray(at - count, at);
  };
  const text = (): string => take(take(2).readUInt16BE()).toString();
  const length = (): number => {
    for (let value = 0, shift = 0; shift < 28; shift += 7) {
      const byte = take(1).readUInt8();
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw new Stop({ invalid: 'a length has more than four bytes' });
  };
  try {
    if (take(1).readUInt8() !== CONNECT) return { invalid: 'the first packet is not a CONNECT' };
    const remaining = length();
    end = Math.min(end, at + remaining);
    const [protocolName, protocolLevel] = [text(), take(1).readUInt8()];
    take(3); // Flags and keep-alive
    if (protocolLevel === WITH_PROPERTIES) take(length());
    return { value: { protocolName, protocolLevel, clientId: text() } };
  } catch (error) {
    if (error instanceof Stop) return error.result;
    throw error;
  }
}
