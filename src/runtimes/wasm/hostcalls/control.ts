// Host calls that steer contexts and requests.
import { HeaderList, type Reply, reply } from '../../../sdk/index.ts';
import { type HostCalls, refuse, STATUS, STREAM } from '../abi.ts';
import { appendField } from '../header-maps.ts';
import { UNAVAILABLE } from '../http-context.ts';
import { LIMITS } from '../limits.ts';
import { currentContext, currentRequest } from './current.ts';
import { readPairs } from './headers.ts';

const LAST_GRPC_STATUS = 16;
const GRPC_MESSAGE_BYTES = 1024;

function checkDirection(direction: number): void {
  if (direction > STREAM.response) refuse(direction > STREAM.last ? STATUS.badArgument : STATUS.unimplemented);
}

function grpcReply(grpcStatus: number, body: Buffer, headers: HeaderList): Reply {
  headers.set('Content-Type', 'application/grpc');
  headers.set('grpc-status', grpcStatus);
  if (body.length > 0) headers.set('grpc-message', encodeURIComponent(body.toString('utf8', 0, GRPC_MESSAGE_BYTES)));
  return reply(200, undefined, headers.toObject());
}

export const controlCalls: HostCalls = {
  proxy_set_effective_context: (vm, id) => {
    vm.current = vm.contexts.get(id) ?? refuse(STATUS.badArgument);
  },
  proxy_done: (vm) => (currentContext(vm).done() ? STATUS.ok : STATUS.notFound),
  proxy_set_tick_period_milliseconds: (vm, periodMs) => {
    currentContext(vm).plugin.setTickPeriod(periodMs);
  },
  proxy_get_current_time_nanoseconds: (vm, timeAt) => {
    vm.memory.setU64(timeAt, BigInt(Date.now()) * 1_000_000n);
  },
  proxy_continue_stream: (vm, direction) => {
    checkDirection(direction);
    currentRequest(vm).resume(direction);
  },
  proxy_close_stream: (vm, direction) => {
    checkDirection(direction);
    currentRequest(vm).answer(UNAVAILABLE);
  },
  proxy_send_local_response: (
    vm,
    status,
    detailsAt,
    detailsSize,
    bodyAt,
    bodySize,
    headersAt,
    headersSize,
    grpcStatus,
  ) => {
    const request = currentRequest(vm);
    const details = vm.memory.view(detailsAt, detailsSize).toString('utf8', 0, LIMITS.logBytes);
    const body = vm.memory.copy(bodyAt, bodySize, LIMITS.bodyBytes);
    const headers = new HeaderList();
    for (const pair of readPairs(vm, headersAt, headersSize)) if (pair[0] !== ':status') appendField(headers, pair);
    if (status < 200 || status > 999) refuse(STATUS.badArgument);
    if (details !== '') vm.host.log.debug({ status, details }, 'a Wasm plugin answered');
    const isGrpc = /^application\/grpc(?:$|[+;])/.test(request.ctx.request.headers.get('content-type') ?? '');
    if (isGrpc && grpcStatus <= LAST_GRPC_STATUS) request.answer(grpcReply(grpcStatus, body, headers));
    else request.answer(reply(status, body, headers.toObject()));
  },
};
