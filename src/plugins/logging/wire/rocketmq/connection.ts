// RocketMQ's remoting protocol. A frame is its length, its header's encoding and length, the header, and a body.
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { isObject, lookupHost, parseJson } from '../../../../sdk/index.ts';
import { timerMs } from '../../../../sdk/internal.ts';

export interface Command {
  code: number;
  fields: Record<string, string>;
  body: Buffer;
}

export interface Answer {
  code: number;
  remark: string;
  body: Buffer;
}

const PREFIX_BYTES = 8;
const LONGEST_FRAME = 1024 * 1024;
const IS_RESPONSE = 1;
/** The number of release 4.9.3. */
const VERSION = 399;
const IDLE_MS = 60_000;

export function splitAddress(address: string): { host: string; port: number } | undefined {
  const [, host, port] = /^\[?([^\s/[\]]+)\]?:(\d{1,5})$/.exec(address) ?? [];
  return host !== undefined && Number(port) >= 1 && Number(port) <= 65_535 ? { host, port: Number(port) } : undefined;
}

function encodeFrame({ code, fields, body }: Command, opaque: number): Buffer {
  const header = Buffer.from(
    JSON.stringify({ code, language: 'OTHER', version: VERSION, opaque, flag: 0, extFields: fields }),
  );
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32BE(4 + header.length + body.length);
  // The top byte, 0, says JSON. The server answers in the same encoding.
  prefix.writeUInt32BE(header.length, 4);
  return Buffer.concat([prefix, header, body]);
}

/** A connection to a name server or a broker. It ends at the first timeout or malformed frame, or when idle. */
export class RemotingConnection {
  readonly #waiting = new Map<number, (answer: Answer | Error) => void>();
  readonly #timeoutMs: number;
  readonly #socket: Socket;
  #received: Buffer = Buffer.alloc(0);
  #lastId = 0;

  constructor(address: string, usesTls: boolean, timeoutMs: number) {
    this.#timeoutMs = timerMs(timeoutMs);
    this.#socket = this.#connect(address, usesTls);
  }

  get isOpen(): boolean {
    return !this.#socket.destroyed;
  }

  call(command: Command): Promise<Answer> {
    this.#lastId = (this.#lastId + 1) % 2 ** 31;
    const id = this.#lastId;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.close(`no reply within ${this.#timeoutMs} ms`), this.#timeoutMs);
      this.#waiting.set(id, (answer) => {
        clearTimeout(timer);
        this.#waiting.delete(id);
        if (answer instanceof Error) reject(answer);
        else resolve(answer);
      });
      this.#socket.write(encodeFrame(command, id));
    });
  }

  close(cause = 'the connection closed'): void {
    for (const settle of this.#waiting.values()) settle(new Error(cause));
    this.#socket.destroy();
  }

  #connect(address: string, usesTls: boolean): Socket {
    const named = splitAddress(address);
    if (!named) throw new Error("a broker's address is not host:port");
    const target = { ...named, lookup: lookupHost };
    const servername = isIP(named.host) ? undefined : named.host;
    const socket = usesTls ? connectTls({ ...target, servername, rejectUnauthorized: false }) : connect(target);
    return socket
      .setNoDelay()
      .setTimeout(timerMs(IDLE_MS + this.#timeoutMs), () => this.close())
      .on('data', (chunk: Buffer) => this.#read(chunk))
      .on('error', (error) => this.close(error.message))
      .on('close', () => this.close());
  }

  #read(chunk: Buffer): void {
    this.#received = Buffer.concat([this.#received, chunk]);
    while (this.isOpen && this.#received.length >= PREFIX_BYTES) {
      const end = 4 + this.#received.readUInt32BE(0);
      const bodyAt = PREFIX_BYTES + this.#received.readUInt32BE(4);
      if (end > LONGEST_FRAME || bodyAt > end) {
        this.close('the server does not speak RocketMQ');
        return;
      }
      if (this.#received.length < end) return;
      const header = parseJson(this.#received.toString('utf8', PREFIX_BYTES, bodyAt));
      const body = this.#received.subarray(bodyAt, end);
      this.#received = this.#received.subarray(end);
      if (!isObject(header) || typeof header.code !== 'number') {
        this.close('the server does not speak RocketMQ');
        return;
      }
      const { code, opaque, flag, remark } = header;
      if (typeof opaque !== 'number' || typeof flag !== 'number' || !(flag & IS_RESPONSE)) continue;
      this.#waiting.get(opaque)?.({ code, remark: typeof remark === 'string' ? remark : '', body });
    }
  }
}
