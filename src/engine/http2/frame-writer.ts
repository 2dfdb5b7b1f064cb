import { Buffer } from 'node:buffer';
import { LARGEST_STAGED, type Outbox, staging, stagingView } from '../io/outbox.ts';
import { FLAG, FRAME, FRAME_HEADER_BYTES, MOST_FRAME_BYTES, type Settings } from './frames.ts';
import { HpackEncoder, MOST_FIELD_FRAMING } from './hpack/encoder.ts';

const NO_PAYLOAD = Buffer.alloc(0);

function stageFrameHeader(at: number, length: number, type: number, flags: number, id: number): void {
  stagingView.setUint32(at, (length << 8) | type);
  staging[at + 4] = flags;
  stagingView.setUint32(at + 5, id);
}

function mostBlockBytes(leading: readonly string[], wire: readonly string[]): number {
  let bytes = MOST_FIELD_FRAMING * (1 + leading.length / 2 + wire.length / 3);
  for (const text of leading) bytes += text.length;
  for (let at = 0; at < wire.length; at += 3) bytes += (wire[at]?.length ?? 0) + (wire[at + 2]?.length ?? 0);
  return bytes;
}

/** Puts frames into a connection's outbox. Flow control is the caller's. */
export class FrameWriter {
  readonly encoder = new HpackEncoder();
  /** All that it has written. */
  bytes = 0;
  readonly #outbox: Outbox;

  constructor(outbox: Outbox) {
    this.#outbox = outbox;
  }

  /** `leading` has names and values in turn, pseudo-headers first. `wire` is a `HeaderList`'s. */
  headers(id: number, leading: readonly string[], wire: readonly string[], isEnd: boolean, isGrpc = false): void {
    const most = mostBlockBytes(leading, wire);
    const flags = isEnd ? FLAG.endStream : 0;
    if (FRAME_HEADER_BYTES + most <= LARGEST_STAGED) {
      const at = this.#outbox.reserve(FRAME_HEADER_BYTES + most);
      const end = this.#encode(staging, at + FRAME_HEADER_BYTES, leading, wire, isGrpc);
      stageFrameHeader(at, end - at - FRAME_HEADER_BYTES, FRAME.headers, flags | FLAG.endHeaders, id);
      this.#outbox.commit(end);
      this.bytes += end - at;
      return;
    }
    const block = Buffer.allocUnsafe(most);
    const size = this.#encode(block, 0, leading, wire, isGrpc);
    let at = 0;
    do {
      const end = Math.min(at + MOST_FRAME_BYTES, size);
      const ownFlags = (at === 0 ? flags : 0) | (end === size ? FLAG.endHeaders : 0);
      this.#frame(at === 0 ? FRAME.headers : FRAME.continuation, ownFlags, id, block.subarray(at, end));
      at = end;
    } while (at < size);
  }

  data(id: number, payload: Buffer | undefined, isEnd: boolean): void {
    this.#frame(FRAME.data, isEnd ? FLAG.endStream : 0, id, payload ?? NO_PAYLOAD);
  }

  settings(settings: Settings): void {
    const payload = Buffer.alloc(6 * settings.length);
    for (const [index, [id, value]] of settings.entries())
      payload.writeUInt32BE(value, payload.writeUInt16BE(id, 6 * index));
    this.#frame(FRAME.settings, 0, 0, payload);
  }

  settingsAck(): void {
    this.#frame(FRAME.settings, FLAG.ack, 0, NO_PAYLOAD);
  }

  ping(payload: Buffer, isAck: boolean): void {
    this.#frame(FRAME.ping, isAck ? FLAG.ack : 0, 0, payload);
  }

  reset(id: number, code: number): void {
    this.#wordFrame(FRAME.reset, id, code);
  }

  windowUpdate(id: number, increment: number): void {
    this.#wordFrame(FRAME.windowUpdate, id, increment);
  }

  goaway(lastId: number, code: number, cause = ''): void {
    const payload = Buffer.concat([Buffer.alloc(8), Buffer.from(cause)]);
    payload.writeUInt32BE(code, payload.writeUInt32BE(lastId));
    this.#frame(FRAME.goaway, 0, 0, payload);
  }

  #encode(out: Buffer, from: number, leading: readonly string[], wire: readonly string[], isGrpc: boolean): number {
    const { encoder } = this;
    let end = encoder.beginBlock(out, from);
    for (let at = 0; at < leading.length; at += 2) {
      const name = leading[at] ?? '';
      const value = leading[at + 1] ?? '';
      end =
        isGrpc && name === ':path' ? encoder.writeGrpcPath(out, end, value) : encoder.writeField(out, end, name, value);
    }
    for (let at = 0; at < wire.length; at += 3) end = encoder.writeField(out, end, wire[at] ?? '', wire[at + 2] ?? '');
    return end;
  }

  #frame(type: number, flags: number, id: number, payload: Buffer): void {
    const outbox = this.#outbox;
    const at = outbox.reserve(FRAME_HEADER_BYTES);
    stageFrameHeader(at, payload.length, type, flags, id);
    outbox.commit(at + FRAME_HEADER_BYTES);
    if (payload.length > 0) outbox.writeBytes(payload);
    this.bytes += FRAME_HEADER_BYTES + payload.length;
  }

  #wordFrame(type: number, id: number, word: number): void {
    const size = FRAME_HEADER_BYTES + 4;
    const at = this.#outbox.reserve(size);
    stageFrameHeader(at, 4, type, 0, id);
    stagingView.setUint32(at + FRAME_HEADER_BYTES, word);
    this.#outbox.commit(at + size);
    this.bytes += size;
  }
}
