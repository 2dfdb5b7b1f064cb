// The numbers of Proxy-Wasm 0.2.x.
import type { Vm } from './vm.ts';

export const STATUS = {
  ok: 0,
  notFound: 1,
  badArgument: 2,
  invalidMemoryAccess: 6,
  casMismatch: 8,
  internalFailure: 10,
  unimplemented: 12,
} as const;

export const MAP = {
  requestHeaders: 0,
  requestTrailers: 1,
  responseHeaders: 2,
  responseTrailers: 3,
  callHeaders: 6,
  callTrailers: 7,
  last: 7,
} as const;

export const BUFFER = {
  requestBody: 0,
  responseBody: 1,
  callBody: 4,
  vmConfiguration: 6,
  pluginConfiguration: 7,
  last: 8,
} as const;

export const STREAM = { request: 0, response: 1, last: 3 } as const;
export const LOG_LEVEL = { debug: 1, info: 2, error: 4 } as const;

/** Gets each i32 as an unsigned number and each i64 as a signed one. Returning nothing means success. */
// biome-ignore lint/suspicious/noConfusingVoidType: a call that succeeds need not return anything
export type HostCall = (vm: Vm, ...args: number[]) => number | void;
export type HostCalls = Readonly<Record<string, HostCall>>;

/** Ends a host call with a status. It is no `Error`, since a miss is routine and a stack trace is costly. */
export class Refusal {
  readonly status: number;

  constructor(status: number) {
    this.status = status;
  }
}

export function refuse(status: number): never {
  throw new Refusal(status);
}
