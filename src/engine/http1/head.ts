// Writes heads.
import { STATUS_CODES } from 'node:http';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Outbox } from '../io/outbox.ts';
import type { OutgoingRequest } from '../io/transport.ts';
import { errorBody } from '../replies.ts';
import { AddedLines } from './added-lines.ts';
import { writeFields } from './fields.ts';
import { CHUNKED, type Framing } from './framing.ts';

const CHUNKED_FIELD = 'Transfer-Encoding: chunked\r\n';

const requestLines = new AddedLines();
const statusLines = new Map<number, string>();

function statusLine(status: number): string {
  let line = statusLines.get(status);
  if (line === undefined) {
    line = `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n`;
    statusLines.set(status, line);
  }
  return line;
}

/** A length is among the headers already. */
export function writeReplyHead(
  outbox: Outbox,
  status: number,
  headers: HeaderList,
  framing: Framing = 0,
  connection?: 'close' | 'keep-alive',
): void {
  outbox.writeText(statusLine(status));
  writeFields(outbox, headers);
  if (framing === CHUNKED) outbox.writeText(CHUNKED_FIELD);
  outbox.writeText(connection === undefined ? '\r\n' : `Connection: ${connection}\r\n\r\n`);
}

/** With no `framing`, the head says nothing of a body. */
export function writeRequestHead(outbox: Outbox, request: OutgoingRequest, framing: Framing | undefined): void {
  const { method, target, host, headers, upgrade } = request;
  outbox.writeText(method);
  outbox.writeText(' ');
  outbox.writeText(target);
  outbox.writeText(' HTTP/1.1\r\nHost: ');
  outbox.writeText(host);
  outbox.writeText('\r\n');
  writeFields(outbox, headers, requestLines);
  if (upgrade !== undefined) outbox.writeText(`Connection: Upgrade\r\nUpgrade: ${upgrade}\r\n`);
  if (framing !== undefined) outbox.writeText(framing === CHUNKED ? CHUNKED_FIELD : `Content-Length: ${framing}\r\n`);
  outbox.writeText('\r\n');
}

/** A whole reply for a message that could not be read, after which the connection closes. */
export function refusal(status: number): string {
  const body = errorBody(status);
  return `${statusLine(status)}Content-Type: text/plain; charset=utf-8\r\nContent-Length: ${body.length}\r\nConnection: close\r\n\r\n${body}`;
}
