import { STATUS_CODES } from 'node:http';
import type { HeaderList } from '../../sdk/headers.ts';
import { errorBody } from '../replies.ts';

const statusLines = new Map<number, string>();

export function statusLine(status: number): string {
  let line = statusLines.get(status);
  if (line === undefined) {
    line = `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n`;
    statusLines.set(status, line);
  }
  return line;
}

/** Each field with its line end, as latin1. */
export function headerLines({ wire }: HeaderList): string {
  let lines = '';
  for (let at = 0; at < wire.length; at += 3) lines += `${wire[at + 1]}: ${wire[at + 2]}\r\n`;
  return lines;
}

/** A whole reply for a message that could not be read, after which the connection closes. */
export function refusal(status: number): string {
  const body = errorBody(status);
  return `${statusLine(status)}Content-Type: text/plain; charset=utf-8\r\nContent-Length: ${body.length}\r\nConnection: close\r\n\r\n${body}`;
}
