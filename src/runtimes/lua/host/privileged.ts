// The host functions that only the operator's code gets. They are loaded with the first plugin file.
import type { HostFunctions } from '../call.ts';
import { byName } from './index.ts';
import { OPERATOR_ASYNC_FUNCTIONS, OPERATOR_FUNCTIONS } from './operator.ts';
import { SOCKET_ASYNC_FUNCTIONS, SOCKET_FUNCTIONS } from './sockets.ts';
import { THREAD_ASYNC_FUNCTIONS, THREAD_FUNCTIONS } from './threads.ts';

export const PRIVILEGED: HostFunctions = {
  now: byName(OPERATOR_FUNCTIONS, SOCKET_FUNCTIONS, THREAD_FUNCTIONS),
  waiting: byName(OPERATOR_ASYNC_FUNCTIONS, SOCKET_ASYNC_FUNCTIONS, THREAD_ASYNC_FUNCTIONS),
};
