// SDKs import these whether or not a plugin uses them, so they are refused when called rather than at load.
import { type HostCall, type HostCalls, STATUS } from '../abi.ts';

const NAMES = [
  'proxy_register_shared_queue',
  'proxy_resolve_shared_queue',
  'proxy_enqueue_shared_queue',
  'proxy_dequeue_shared_queue',
  'proxy_grpc_call',
  'proxy_grpc_stream',
  'proxy_grpc_send',
  'proxy_grpc_cancel',
  'proxy_grpc_close',
  'proxy_clear_route_cache',
];

function refusing(name: string, status: number): HostCall {
  return ({ environment, host }) => {
    if (!environment.refusedCalls.has(name))
      host.log.warn({ call: name }, `a Wasm plugin called ${name}, which is not supported`);
    environment.refusedCalls.add(name);
    return status;
  };
}

export const unsupportedCalls: HostCalls = {
  ...Object.fromEntries(NAMES.map((name) => [name, refusing(name, STATUS.unimplemented)])),
  proxy_call_foreign_function: refusing('proxy_call_foreign_function', STATUS.notFound),
};
