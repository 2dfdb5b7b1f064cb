// Everything that a module may import.
import type { HostCall, HostCalls } from '../abi.ts';
import { bufferCalls } from './buffers.ts';
import { controlCalls } from './control.ts';
import { headerCalls } from './headers.ts';
import { httpCalls } from './http-calls.ts';
import { logCalls } from './log.ts';
import { metricCalls } from './metrics.ts';
import { propertyCalls } from './properties.ts';
import { sharedDataCalls } from './shared-data.ts';
import { unsupportedCalls } from './unsupported.ts';
import { wasiCalls } from './wasi.ts';

const proxyCalls: HostCalls = {
  ...bufferCalls,
  ...controlCalls,
  ...headerCalls,
  ...httpCalls,
  ...logCalls,
  ...metricCalls,
  ...propertyCalls,
  ...sharedDataCalls,
  ...unsupportedCalls,
};

const MODULES = new Map([
  ['env', proxyCalls],
  ['wasi_snapshot_preview1', wasiCalls],
  ['wasi_unstable', wasiCalls],
]);

export function findHostCall(module: string, name: string): HostCall | undefined {
  const calls = MODULES.get(module);
  return calls && Object.hasOwn(calls, name) ? calls[name] : undefined;
}
