// The messages of APISIX's plugin runner protocol. Fields are given by their place in its FlatBuffers schema.
import { Builder } from 'flatbuffers';
import { type Entry, Table } from './table.ts';

export const RPC = { error: 0, prepareConf: 1, requestCall: 2, extraInfo: 3, responseCall: 4 } as const;
export const ERRORS = ['bad request', 'service unavailable', 'conf token not found'];
export const TOKEN_NOT_FOUND = 2;
/** A method travels as its index here. */
export const METHODS =
  'GET HEAD POST PUT DELETE MKCOL COPY MOVE OPTIONS PROPFIND PROPPATCH LOCK UNLOCK PATCH TRACE'.split(' ');

type Field = undefined | Uint8Array | readonly Entry[] | { readonly uint: number; readonly width: 1 | 2 | 4 };

const uint = (value: number, width: 1 | 2 | 4): Field => ({ uint: value, width });
const latin1 = (bytes: string | undefined): Field => (bytes === undefined ? undefined : Buffer.from(bytes, 'latin1'));

function writeEntries(builder: Builder, entries: readonly Entry[]): number {
  const offsets = entries.map((entry) => writeTable(builder, entry.map(latin1)));
  builder.startVector(4, offsets.length, 4);
  for (const offset of offsets.reverse()) builder.addOffset(offset);
  return builder.endVector();
}

function writeTable(builder: Builder, fields: readonly Field[]): number {
  const offsets = fields.map((field) => {
    if (field === undefined || 'uint' in field) return 0;
    // A string is a vector of bytes with a zero after it, so it serves for both.
    return field instanceof Uint8Array ? builder.createString(field) : writeEntries(builder, field);
  });
  builder.startObject(fields.length);
  for (const [at, field] of fields.entries()) {
    if (field === undefined || !('uint' in field)) builder.addFieldOffset(at, offsets[at] ?? 0, 0);
    else if (field.width === 1) builder.addFieldInt8(at, field.uint, 0);
    else if (field.width === 2) builder.addFieldInt16(at, field.uint, 0);
    else builder.addFieldInt32(at, field.uint, 0);
  }
  return builder.endObject();
}

function encode(...fields: Field[]): Uint8Array {
  const builder = new Builder();
  builder.finish(writeTable(builder, fields));
  return builder.asUint8Array();
}

export const encodePrepareConf = (conf: readonly Entry[], key: string): Uint8Array => encode(conf, Buffer.from(key));

export const decodeToken = (bytes: Buffer): number => new Table(bytes).uint(0, 4);

export const decodeError = (bytes: Buffer): number => new Table(bytes).uint(0, 1);

export interface RequestCall {
  readonly source: Uint8Array;
  readonly method: number;
  readonly path: string;
  readonly args: readonly Entry[];
  readonly headers: readonly Entry[];
}

export function encodeRequestCall(id: number, token: number, call: RequestCall): Uint8Array {
  const { source, method, path, args, headers } = call;
  return encode(uint(id, 4), source, uint(method, 1), Buffer.from(path), args, headers, uint(token, 4));
}

export function encodeResponseCall(id: number, token: number, status: number, headers: readonly Entry[]): Uint8Array {
  return encode(uint(id, 4), uint(status, 2), headers, uint(token, 4));
}

/** A status of 0 is one that was not set. */
export interface Answer {
  readonly status: number;
  readonly headers: readonly Entry[];
  readonly body: Buffer | undefined;
}

export interface Rewrite {
  readonly path: string | undefined;
  readonly headers: readonly Entry[];
  readonly args: readonly Entry[];
  readonly replyHeaders: readonly Entry[];
  readonly body: Buffer | undefined;
}

/** Runners write an empty body where a plugin has set none. */
const unlessEmpty = (body: Buffer | undefined): Buffer | undefined => (body?.length ? body : undefined);

function readAnswer(table: Table, first: number): Answer {
  return { status: table.uint(first, 2), headers: table.entries(first + 1), body: unlessEmpty(table.bytes(first + 2)) };
}

export function decodeAction(bytes: Buffer): { stop?: Answer; rewrite?: Rewrite } {
  const message = new Table(bytes);
  const kind = message.uint(1, 1);
  if (kind === 0) return {};
  const action = message.table(2);
  if (kind === 1) return { stop: readAnswer(action, 0) };
  if (kind !== 2) throw new RangeError(`the action ${kind} is unknown`);
  const [headers, args, replyHeaders] = [action.entries(1), action.entries(2), action.entries(3)];
  return { rewrite: { path: action.latin1(0), headers, args, replyHeaders, body: unlessEmpty(action.bytes(4)) } };
}

export const decodeReplyChange = (bytes: Buffer): Answer => readAnswer(new Table(bytes), 1);

export type Question = { readonly variable: string } | 'request body' | 'reply body';

export function decodeQuestion(bytes: Buffer): Question {
  const message = new Table(bytes);
  const kind = message.uint(0, 1);
  if (kind === 1) return { variable: message.table(1).bytes(0)?.toString() ?? '' };
  if (kind === 2) return 'request body';
  if (kind === 3) return 'reply body';
  throw new RangeError(`the question ${kind} is unknown`);
}

export const encodeExtraInfo = (result: Uint8Array | undefined): Uint8Array => encode(result);
