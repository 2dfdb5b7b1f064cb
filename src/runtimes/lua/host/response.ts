// The reply: its head, its body as a filter sees it, and one that the code writes itself.
import { reply } from '../../../sdk/index.ts';
import type { HostFunction } from '../call.ts';
import { asBuffer, asBytes, asNumber, type LuaValue } from '../vm/values.ts';
import { headerTable, headerValue, writeHeader } from './headers.ts';

function statusOf(value: LuaValue): number {
  const status = asNumber(value);
  if (!Number.isInteger(status) || status < 200 || status > 999) throw new Error(`invalid HTTP status ${status}`);
  return status;
}

export const RESPONSE_FUNCTIONS: Record<string, HostFunction> = {
  status: (call) => call.context?.response.status || call.status || (call.output === undefined ? 0 : 200),
  set_status(call, value): LuaValue {
    if (call.phase === 'header_filter') call.ctx.response.status = statusOf(value);
    else if (!call.canAnswer) call.refuse();
    else if (call.output === undefined) call.status = statusOf(value);
    return undefined;
  },
  headers_sent: ({ phase, output }) => output !== undefined || phase === 'body_filter' || phase === 'log',
  response_headers: (call) => headerTable(call.responseHeaders, false),
  response_header: (call, name) => headerValue(call.responseHeaders, name),
  set_response_header(call, name, values, add): LuaValue {
    call.assertMayChange();
    // As in nginx, it is too late once the body has begun.
    const isInTime = call.canAnswer ? call.output === undefined : call.phase === 'header_filter';
    return isInTime ? writeHeader(call.responseHeaders, name, values, add) : undefined;
  },
  write: (call, bytes) => void call.write(asBytes(bytes)),
  exit(call, code): LuaValue {
    const status = asNumber(code);
    if (call.phase === 'timer' || status === 0 || status === -5 || call.output !== undefined) return undefined;
    if (!call.canAnswer && call.phase !== 'header_filter') call.refuse();
    call.answer = reply(status < 0 ? 500 : statusOf(status === 200 ? call.status || status : status));
    return undefined;
  },
  chunk: (call) => (call.chunk ?? call.refuse()).toString('latin1'),
  is_last_chunk: ({ isLast }) => isLast,
  set_chunk(call, bytes): LuaValue {
    call.chunk = call.chunk ? asBuffer(bytes) : call.refuse();
    return undefined;
  },
  set_last_chunk(call, isLast): LuaValue {
    call.isLast = isLast === true;
    return undefined;
  },
};
