// Requests from a guest to other services.
import {
  bytesToText,
  callService,
  encodeUnsafe,
  HeaderList,
  headerKey,
  messageOf,
  type ServiceCall,
  type ServiceReply,
} from '../../../sdk/index.ts';
import { type HostCalls, refuse, STATUS } from '../abi.ts';
import type { GuestContext } from '../context.ts';
import { appendField } from '../header-maps.ts';
import { LIMITS } from '../limits.ts';
import type { Pair } from '../pairs.ts';
import { currentContext } from './current.ts';
import { readPairs } from './headers.ts';

const UPSTREAM = /^(?:(https?):\/\/)?([\w.:[\]-]+)\/?$/;

let lastCallId = 0;

function callFor(upstream: string, pairs: readonly Pair[]): ServiceCall {
  const pseudo = new Map(pairs.filter(([name]) => name.startsWith(':')));
  const [, scheme = pseudo.get(':scheme') ?? 'http', address] = UPSTREAM.exec(upstream) ?? refuse(STATUS.badArgument);
  const path = pseudo.get(':path') ?? '/';
  const method = pseudo.get(':method') ?? 'GET';
  const url = `${scheme}://${address}${encodeUnsafe(bytesToText(path)).replaceAll('#', '%23')}`;
  // Without a leading slash, a path could extend the authority and name another host.
  const isValid = /^https?$/.test(scheme) && path.startsWith('/') && headerKey(method) && URL.canParse(url);
  if (!isValid) refuse(STATUS.badArgument);
  const headers = new HeaderList();
  for (const pair of pairs) if (!pseudo.has(pair[0])) appendField(headers, pair);
  const authority = pseudo.get(':authority');
  if (authority) {
    headers.delete('host');
    appendField(headers, ['Host', authority]);
  }
  return { url, method, headers };
}

function deliver(origin: GuestContext, id: number, answer: ServiceReply | undefined): void {
  const { vm, plugin } = origin;
  vm.pendingCalls--;
  if (!plugin.isDeleted) {
    const headerCount = answer ? answer.headers.wire.length / 3 + 1 : 0;
    const args = [plugin.id, id, headerCount, answer?.body.length ?? 0, 0];
    vm.callReply = answer;
    vm.run(origin.isDeleted ? plugin : origin, 'proxy_on_http_call_response', args);
    vm.callReply = undefined;
  }
  origin.release();
  vm.failStranded();
}

async function perform(origin: GuestContext, id: number, upstream: string, call: ServiceCall): Promise<void> {
  const { vm } = origin;
  vm.pendingCalls++;
  origin.hold();
  const answer = await callService({ ...call, caller: origin.plugin }).catch((error: unknown) => {
    vm.host.log.warn({ upstream, cause: messageOf(error) }, "a Wasm plugin's HTTP call failed");
    return undefined;
  });
  deliver(origin, id, answer);
}

export const httpCalls: HostCalls = {
  proxy_http_call: (
    vm,
    toAt,
    toSize,
    headAt,
    headSize,
    bodyAt,
    bodySize,
    trailersAt,
    trailersSize,
    timeoutMs,
    idAt,
  ) => {
    const upstream = vm.memory.latin1(toAt, toSize, LIMITS.nameBytes);
    const call = callFor(upstream, readPairs(vm, headAt, headSize));
    const body = bodySize === 0 ? undefined : vm.memory.copy(bodyAt, bodySize, LIMITS.bodyBytes);
    if (readPairs(vm, trailersAt, trailersSize).length > 0) refuse(STATUS.unimplemented);
    if (vm.pendingCalls >= LIMITS.pendingCalls) refuse(STATUS.internalFailure);
    lastCallId = (lastCallId % (2 ** 31 - 1)) + 1;
    vm.memory.setU32(idAt, lastCallId);
    const bounds = { timeoutMs: Math.min(timeoutMs || LIMITS.callMs, LIMITS.callMs), replyLimit: LIMITS.bodyBytes };
    if (!vm.environment.isTrial) void perform(currentContext(vm), lastCallId, upstream, { ...call, ...bounds, body });
  },
  proxy_get_status: (vm, statusAt, addressAt, sizeAt) => {
    vm.memory.setU32(statusAt, vm.callReply?.status ?? 0);
    vm.memory.give('', addressAt, sizeAt);
  },
};
