import { HeaderList } from '../../../sdk/index.ts';
import { type HostCalls, MAP, refuse, STATUS } from '../abi.ts';
import { type HeaderMap, ListMap, NO_PSEUDO_HEADERS, STATUS_LINE } from '../header-maps.ts';
import { LIMITS } from '../limits.ts';
import { decodePairs, encodePairs, type Pair } from '../pairs.ts';
import type { Vm } from '../vm.ts';
import { currentRequest } from './current.ts';

const plainMap = (list = new HeaderList()): HeaderMap => new ListMap(list, NO_PSEUDO_HEADERS, undefined);

function readable(vm: Vm, map: number): HeaderMap {
  switch (map) {
    case MAP.requestHeaders:
      return currentRequest(vm).requestHeaders;
    case MAP.responseHeaders:
      return currentRequest(vm).responseHeaders;
    case MAP.responseTrailers:
      return plainMap(currentRequest(vm).ctx.response.trailers);
    case MAP.callHeaders:
      return vm.callReply ? new ListMap(vm.callReply.headers, STATUS_LINE, vm.callReply) : plainMap();
    case MAP.requestTrailers:
    case MAP.callTrailers:
      return plainMap();
    default:
      return refuse(map > MAP.last ? STATUS.badArgument : STATUS.notFound);
  }
}

function writable(vm: Vm, map: number): HeaderMap {
  if (map === MAP.requestTrailers) refuse(STATUS.unimplemented);
  if (map > MAP.responseTrailers) refuse(STATUS.badArgument);
  if (map === MAP.responseTrailers) {
    const request = currentRequest(vm);
    // Set any earlier, they would be replaced by the backend's own trailers.
    if (!request.isAtResponseEnd) refuse(STATUS.notFound);
    request.ctx.response.trailers ??= new HeaderList();
  }
  return readable(vm, map);
}

const readField = (vm: Vm, at: number, size: number): string => vm.memory.latin1(at, size, LIMITS.headerBytes);

export function readPairs(vm: Vm, at: number, size: number): Pair[] {
  return decodePairs(vm.memory.copy(at, size, LIMITS.headerBytes));
}

export const headerCalls: HostCalls = {
  proxy_get_header_map_size: (vm, map, sizeAt) => {
    vm.memory.setU32(sizeAt, encodePairs(readable(vm, map).pairs()).length);
  },
  proxy_get_header_map_pairs: (vm, map, addressAt, sizeAt) => {
    vm.memory.give(encodePairs(readable(vm, map).pairs()), addressAt, sizeAt);
  },
  proxy_set_header_map_pairs: (vm, map, at, size) => {
    writable(vm, map).replaceAll(readPairs(vm, at, size));
  },
  proxy_get_header_map_value: (vm, map, nameAt, nameSize, addressAt, sizeAt) => {
    const value = readable(vm, map).get(readField(vm, nameAt, nameSize));
    return value === undefined ? STATUS.notFound : vm.memory.give(value, addressAt, sizeAt);
  },
  proxy_add_header_map_value: (vm, map, nameAt, nameSize, valueAt, valueSize) => {
    writable(vm, map).put([readField(vm, nameAt, nameSize), readField(vm, valueAt, valueSize)], false);
  },
  proxy_replace_header_map_value: (vm, map, nameAt, nameSize, valueAt, valueSize) => {
    writable(vm, map).put([readField(vm, nameAt, nameSize), readField(vm, valueAt, valueSize)], true);
  },
  proxy_remove_header_map_value: (vm, map, nameAt, nameSize) => {
    writable(vm, map).remove(readField(vm, nameAt, nameSize));
  },
};
