import { BUFFER, type HostCalls, refuse, STATUS } from '../abi.ts';
import { type Body, NO_BYTES } from '../body.ts';
import type { Vm } from '../vm.ts';
import { currentContext, currentRequest } from './current.ts';

function bodyOf(vm: Vm, buffer: number): Body {
  if (buffer > BUFFER.last) refuse(STATUS.badArgument);
  if (buffer > BUFFER.responseBody) refuse(STATUS.notFound);
  const request = currentRequest(vm);
  return (buffer === BUFFER.requestBody ? request.requestBody : request.responseBody) ?? refuse(STATUS.notFound);
}

function bytesOf(vm: Vm, buffer: number): Buffer {
  switch (buffer) {
    case BUFFER.callBody:
      return vm.callReply?.body ?? refuse(STATUS.notFound);
    case BUFFER.vmConfiguration:
      return NO_BYTES;
    case BUFFER.pluginConfiguration:
      return currentContext(vm).plugin.configuration.conf;
    default:
      return bodyOf(vm, buffer).bytes;
  }
}

export const bufferCalls: HostCalls = {
  proxy_get_buffer_bytes: (vm, buffer, start, most, addressAt, sizeAt) => {
    const bytes = bytesOf(vm, buffer);
    if (start > bytes.length) refuse(STATUS.badArgument);
    vm.memory.give(bytes.subarray(start, start + most), addressAt, sizeAt);
  },
  proxy_get_buffer_status: (vm, buffer, sizeAt, flagsAt) => {
    vm.memory.setU32(sizeAt, bytesOf(vm, buffer).length);
    vm.memory.setU32(flagsAt, 0);
  },
  proxy_set_buffer_bytes: (vm, buffer, start, size, valueAt, valueSize) => {
    if (!bodyOf(vm, buffer).splice(start, size, vm.memory.view(valueAt, valueSize))) refuse(STATUS.badArgument);
  },
};
