// Finds the server name in a TLS ClientHello, before any handshake.
import type { Parsed } from '../io/peek.ts';

export interface ClientHello {
  /** In lower case, with no final dot. */
  readonly serverName: string | undefined;
}

export const LONGEST_HELLO = 32 * 1024;
export const MOST_HELLO_RECORDS = 128;
const RECORD = { handshake: 22, majorVersion: 3, headerBytes: 5, mostBytes: 16_384 };
const MESSAGE = { clientHello: 1, headerBytes: 4 };
const VERSION_AND_RANDOM_BYTES = 34;
const SERVER_NAME_EXTENSION = 0;
const HOST_NAME = 0;
const PRINTABLE_NAME = /^[\x21-\x7e]{1,255}$/;

/** Reads fields in order. One that runs past the end is empty, and the reader is then never `isDone`. */
class Reader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get hasMore(): boolean {
    return this.#at < this.#bytes.length;
  }

  get isDone(): boolean {
    return this.#at === this.#bytes.length;
  }

  skip(size: number): void {
    this.#at += size;
  }

  number(size: number): number {
    this.#at += size;
    return this.#at <= this.#bytes.length ? this.#bytes.readUIntBE(this.#at - size, size) : 0;
  }

  /** A field that starts with its length. */
  vector(lengthSize: number): Buffer {
    const length = this.number(lengthSize);
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }
}

export function normaliseName(serverName: string): string {
  return serverName.toLowerCase().replace(/\.$/, '');
}

/** The list may hold one host name and nothing else. */
function readServerName(extension: Buffer): string | undefined {
  const outer = new Reader(extension);
  const list = new Reader(outer.vector(2));
  const type = list.number(1);
  const name = list.vector(2).toString('latin1');
  return outer.isDone && list.isDone && type === HOST_NAME && PRINTABLE_NAME.test(name) ? name : undefined;
}

function readBody(bytes: Buffer): Parsed<ClientHello> {
  const body = new Reader(bytes);
  body.skip(VERSION_AND_RANDOM_BYTES);
  // The session id, the cipher suites and the compression methods.
  for (const lengthSize of [1, 2, 1]) body.skip(body.number(lengthSize));
  const extensions = new Reader(body.hasMore ? body.vector(2) : Buffer.alloc(0));
  let name: string | undefined;
  while (extensions.hasMore) {
    if (extensions.number(2) !== SERVER_NAME_EXTENSION) {
      extensions.skip(extensions.number(2));
      continue;
    }
    if (name !== undefined) return { invalid: 'the hello has two server names' };
    name = readServerName(extensions.vector(2));
    if (name === undefined) return { invalid: 'the server name is malformed' };
  }
  if (!body.isDone || !extensions.isDone) return { invalid: 'the lengths in the hello disagree' };
  return { value: { serverName: name && normaliseName(name) }, consumed: 0 };
}

/** Consumes nothing, since whoever ends TLS needs the hello too. */
export function parseClientHello(bytes: Buffer): Parsed<ClientHello> {
  const fragments: Buffer[] = [];
  let gathered = 0;
  let wanted: number | undefined;
  for (let at = 0; fragments.length < MOST_HELLO_RECORDS; ) {
    const [type = RECORD.handshake, major = RECORD.majorVersion] = bytes.subarray(at, at + 2);
    if (type !== RECORD.handshake || major !== RECORD.majorVersion) return { invalid: 'this is not a TLS handshake' };
    const start = at + RECORD.headerBytes;
    if (bytes.length < start) return { needs: bytes.length + 1 };
    const length = bytes.readUInt16BE(at + 3);
    if (length === 0 || length > RECORD.mostBytes) return { invalid: 'a record has a bad length' };
    at = start + length;
    if (bytes.length < at) return { needs: at };
    fragments.push(bytes.subarray(start, at));
    gathered += length;
    if (gathered < MESSAGE.headerBytes) continue;
    if (wanted === undefined) {
      const header = Buffer.concat(fragments, MESSAGE.headerBytes);
      if (header[0] !== MESSAGE.clientHello) return { invalid: 'the first message is not a hello' };
      wanted = MESSAGE.headerBytes + header.readUIntBE(1, 3);
      if (wanted > LONGEST_HELLO) return { invalid: 'the hello is too long' };
    }
    if (gathered >= wanted) return readBody(Buffer.concat(fragments, wanted).subarray(MESSAGE.headerBytes));
  }
  return { invalid: 'the hello is in too many records' };
}
