// The reply: its head, its body as a filter sees it, and one that the code writes itself.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Reply, reply } from '../../../sdk/index.ts';
import { HANG_UP } from '../../../sdk/internal.ts';
import type { AsyncHostFunction, HostFunction, LuaCall } from '../call.ts';
import { asBuffer, asBytes, asNumber, type LuaValue } from '../vm/values.ts';
import { headerTable, headerValue, writeHeader } from './headers.ts';

/** `ngx.OK` and `ngx.DECLINED` end the function, and let the request go on. */
const GO_ON = [0, -5];

function statusOf(value: LuaValue): number {
  const status = asNumber(value);
  if (!Number.isInteger(status) || status < 200 || status > 999) throw new Error(`invalid HTTP status ${status}`);
  return status;
}

function exitReply(call: LuaCall, status: number): Reply {
  // A session has no reply, and APISIX closes one with `ngx.exit(1)`.
  if (call.phase === 'preread') return reply(status < 200 ? 500 : statusOf(status));
  if (!call.canAnswer && call.phase !== 'header_filter' && call.phase !== 'balancer') call.refuse();
  if (status === HANG_UP.status) return HANG_UP;
  return reply(status < 0 ? 500 : statusOf(status === 200 ? call.status || status : status));
}

export const RESPONSE_FUNCTIONS: Record<string, HostFunction> = {
  status: (call) =>
    call.session?.status ?? (call.context?.response.status || call.status || (call.hasWritten ? 200 : 0)),
  set_status(call, value): LuaValue {
    if (call.phase === 'header_filter') call.ctx.response.status = statusOf(value);
    else if (!call.hasWritten) call.output.status = statusOf(value);
    return undefined;
  },
  headers_sent: ({ phase, hasWritten }) => hasWritten || phase === 'body_filter' || phase === 'log',
  response_source: ({ ctx }) => ctx.response.source,
  response_headers: (call) => headerTable(call.responseHeaders, false),
  response_header: (call, name) => headerValue(call.responseHeaders, name),
  set_response_header(call, name, values, add): LuaValue {
    call.assertMayChange();
    // As in nginx, it is too late once the body has begun.
    const isInTime = call.canAnswer ? !call.hasWritten : call.phase === 'header_filter';
    return isInTime ? writeHeader(call.responseHeaders, name, values, add) : undefined;
  },
  /** False after `ngx.eof`. */
  write({ output }, bytes): LuaValue {
    if (!output.isEnded) output.write(asBytes(bytes));
    return !output.isEnded;
  },
  exit(call, code): LuaValue {
    const status = asNumber(code);
    call.hasExited = true;
    if (call.phase !== 'timer' && !GO_ON.includes(status) && !call.hasWritten) call.answer = exitReply(call, status);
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

export const RESPONSE_ASYNC_FUNCTIONS: Record<string, AsyncHostFunction> = {
  /** False if nothing more can be sent. */
  async flush(call, isLast): Promise<LuaValue> {
    const { output } = call;
    if (output.isEnded) return false;
    output.write('');
    // The control port takes only whole replies.
    if (call.context === undefined) return true;
    // Lets the caller set `onFirstFlush`, and keeps a loop of flushes from holding the thread.
    await nextTurn();
    const sending = isLast ? output.end() : output.flush();
    if (!call.hasFlushed) {
      call.hasFlushed = true;
      call.onFirstFlush?.();
    }
    await sending;
    return !output.isAbandoned;
  },
};
