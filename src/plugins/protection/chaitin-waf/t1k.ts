// T1K, the protocol of SafeLine's detector. A message is a run of sections: a tag, a little-endian length and bytes.
import { randomUUID } from 'node:crypto';
import { type Context, variableText } from '../../../sdk/index.ts';

const TAG = { head: 0x01, body: 0x02, extra: 0x03, version: 0x20, extraHeader: 0x23, extraBody: 0x24 } as const;
const FIRST = 0x40;
const LAST = 0x80;
const PREFIX_BYTES = 5;
const LONGEST_ANSWER = 256 * 1024;

export interface Verdict {
  /** Absent if the request may pass. */
  readonly blockStatus: number | undefined;
  readonly eventId: string;
  /** For the client's reply, such as the cookie of a challenge. */
  readonly headers: readonly [name: string, value: string][];
}

function headOf({ request: { method, target, httpVersion, headers } }: Context): string {
  const fields = [...headers].map(([name, value]) => `${name}: ${value}\r\n`);
  return `${method} ${target} HTTP/${httpVersion}\r\n${fields.join('')}\r\n`;
}

function extraOf(ctx: Context, clientAddress: string): string {
  const facts = {
    UUID: randomUUID(),
    RemoteAddr: clientAddress,
    RemotePort: ctx.request.clientPort,
    LocalAddr: ctx.connection.localAddress,
    LocalPort: ctx.connection.localPort,
    Scheme: ctx.request.scheme,
    ServerName: ctx.var('server_name'),
    ProxyName: ctx.var('hostname'),
    ReqBeginTime: ctx.startedAt * 1000,
    HasRspIfOK: 'n',
    HasRspIfBlock: 'n',
  };
  return Object.entries(facts)
    .map(([name, value]) => `${name}:${variableText(value)}\n`)
    .join('');
}

export function encodeQuestion(ctx: Context, clientAddress: string, body: Buffer | undefined): Buffer[] {
  const section = (tag: number, bytes: Buffer): Buffer[] => {
    const prefix = Buffer.alloc(PREFIX_BYTES, tag);
    prefix.writeUInt32LE(bytes.length, 1);
    return [prefix, bytes];
  };
  return [
    ...section(TAG.head | FIRST, Buffer.from(headOf(ctx))),
    ...(body?.length ? section(TAG.body, body) : []),
    ...section(TAG.version, Buffer.from('Proto:2\n')),
    ...section(TAG.extra | LAST, Buffer.from(extraOf(ctx, clientAddress))),
  ];
}

function verdictOf(sections: ReadonlyMap<number, string>): Verdict {
  const action = sections.get(TAG.head);
  if (action !== '.' && action !== '?') throw new Error('the answer has no verdict');
  const status = /^[2-5]\d\d$/.exec(sections.get(TAG.body) ?? '')?.[0] ?? 403;
  const lines = (sections.get(TAG.extraHeader) ?? '').matchAll(/^([\w-]+):(.*)$/gm);
  return {
    blockStatus: action === '?' ? Number(status) : undefined,
    eventId: /<!-- event_id: (\w+)/.exec(sections.get(TAG.extraBody) ?? '')?.[1] ?? '',
    headers: [...lines].map(([, name = '', value = '']) => [name, value.trim()]),
  };
}

/** Nothing until the answer is whole. Throws if the bytes are not one answer. */
export function decodeAnswer(bytes: Buffer): Verdict | undefined {
  const sections = new Map<number, string>();
  for (let at = 0; at + PREFIX_BYTES <= bytes.length; ) {
    const tag = bytes.readUInt8(at);
    const end = at + PREFIX_BYTES + bytes.readUInt32LE(at + 1);
    if (at === 0 && (tag & FIRST) === 0) throw new Error('the answer is not T1K');
    if (end > LONGEST_ANSWER) throw new Error('the answer is too long');
    if (end > bytes.length) break;
    sections.set(tag & ~(FIRST | LAST), bytes.toString('utf8', at + PREFIX_BYTES, end));
    at = end;
    if ((tag & LAST) === 0) continue;
    if (end < bytes.length) throw new Error('the answer goes on past its end');
    return verdictOf(sections);
  }
  return undefined;
}
