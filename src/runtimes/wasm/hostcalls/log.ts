import { type HostCalls, LOG_LEVEL, refuse, STATUS } from '../abi.ts';
import { LIMITS } from '../limits.ts';
import type { Vm } from '../vm.ts';

const LEVELS = ['debug', 'debug', 'info', 'warn', 'error', 'error'] as const;

export function writeLog(vm: Vm, level: number, message: Buffer): void {
  const method = LEVELS[level] ?? refuse(STATUS.badArgument);
  const text = message.toString('utf8', 0, LIMITS.logBytes).trimEnd();
  if (text !== '') vm.host.log[method]({ owner: vm.current?.plugin.configuration.key }, text);
}

export const logCalls: HostCalls = {
  proxy_log: (vm, level, at, size) => writeLog(vm, level, vm.memory.view(at, size)),
  // The logger does not tell its level, and does its own filtering.
  proxy_get_log_level: (vm, levelAt) => vm.memory.setU32(levelAt, LOG_LEVEL.debug),
};
