// Properties are APISIX's variables, and a few of the paths that the ABI calls well known.
import { bytesToText, type Context, variableText } from '../../../sdk/index.ts';
import { type HostCalls, refuse, STATUS } from '../abi.ts';
import { LIMITS } from '../limits.ts';
import type { Vm } from '../vm.ts';
import { currentRequest } from './current.ts';

const BODY_FLAGS = new Map<string, 'wantsRequestBody' | 'wantsResponseBody'>([
  ['wasm_process_req_body', 'wantsRequestBody'],
  ['wasm_process_resp_body', 'wantsResponseBody'],
]);
const PLUGIN_NAMES = new Set(['plugin_name', 'plugin_root_id', 'plugin_vm_id']);

const withPort = (address: string, port: number): string =>
  `${address.includes(':') ? `[${address}]` : address}:${port}`;

/** A number crosses as eight bytes, and a time as nanoseconds. */
const WELL_KNOWN = new Map<string, (ctx: Context) => string | number | bigint | undefined>([
  ['source.address', ({ request }) => withPort(request.clientAddress, request.clientPort)],
  ['source.port', ({ request }) => request.clientPort],
  ['destination.address', ({ connection }) => withPort(connection.localAddress, connection.localPort)],
  ['destination.port', ({ connection }) => connection.localPort],
  ['connection.tls_version', ({ connection }) => connection.tls?.protocol],
  ['connection.requested_server_name', ({ connection }) => connection.tls?.serverName],
  ['upstream.address', ({ proxy }) => proxy.node],
  ['request.protocol', ({ request }) => `HTTP/${request.httpVersion.replace('2.0', '2')}`],
  ['request.time', ({ startedAt }) => BigInt(Math.round(startedAt)) * 1_000_000n],
  ['request.duration', ({ elapsed }) => Math.round(elapsed * 1e6)],
  ['request.total_size', ({ request }) => request.bytesReceived],
  ['response.size', ({ response }) => response.bodyBytesSent],
]);

/** SDKs put a zero byte between a path's segments, and some put one after the last. */
function readPath(vm: Vm, at: number, size: number): string {
  return bytesToText(vm.memory.latin1(at, size, LIMITS.nameBytes))
    .split('\0')
    .filter(Boolean)
    .join('.');
}

function read(vm: Vm, path: string): string | number | bigint | undefined {
  if (PLUGIN_NAMES.has(path)) return vm.environment.name;
  const request = currentRequest(vm);
  const flag = BODY_FLAGS.get(path);
  if (flag) return request[flag] ? 'true' : '';
  const wellKnown = WELL_KNOWN.get(path);
  if (wellKnown) return wellKnown(request.ctx);
  const value = request.ctx.var(path);
  return value === undefined ? undefined : variableText(value);
}

function encode(value: string | number | bigint): Buffer {
  if (typeof value === 'string') return Buffer.from(value);
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64LE(BigInt(value));
  return bytes;
}

function assign(ctx: Context, name: string, value: string): void {
  const assigned = ctx.assignedVars;
  if (assigned && assigned.size >= LIMITS.properties && !assigned.has(name)) refuse(STATUS.internalFailure);
  ctx.setVar(name, value);
  // A built-in variable keeps its own value, and the guest must not believe otherwise.
  if (variableText(ctx.var(name)) !== value) refuse(STATUS.notFound);
}

export const propertyCalls: HostCalls = {
  proxy_get_property: (vm, pathAt, pathSize, addressAt, sizeAt) => {
    const value = read(vm, readPath(vm, pathAt, pathSize));
    return value === undefined ? STATUS.notFound : vm.memory.give(encode(value), addressAt, sizeAt);
  },
  proxy_set_property: (vm, pathAt, pathSize, valueAt, valueSize) => {
    const path = readPath(vm, pathAt, pathSize);
    const value = bytesToText(vm.memory.latin1(valueAt, valueSize, LIMITS.propertyBytes));
    const request = currentRequest(vm);
    const flag = BODY_FLAGS.get(path);
    if (flag) request[flag] = value !== '';
    else if (PLUGIN_NAMES.has(path) || WELL_KNOWN.has(path)) refuse(STATUS.notFound);
    else assign(request.ctx, path, value);
  },
};
