// The context that a host call acts on.
import { refuse, STATUS } from '../abi.ts';
import type { GuestContext } from '../context.ts';
import { HttpContext } from '../http-context.ts';
import type { Vm } from '../vm.ts';

export function currentContext({ current }: Vm): GuestContext {
  return current ?? refuse(STATUS.notFound);
}

export function currentRequest({ current }: Vm): HttpContext {
  return current instanceof HttpContext ? current : refuse(STATUS.notFound);
}
