// Keys and values that a plugin's instances share across threads. A value is stored after its four-byte CAS number.
import { randomInt } from 'node:crypto';
import type { SharedValue } from '../../../sdk/index.ts';
import { type HostCalls, refuse, STATUS } from '../abi.ts';
import { LIMITS } from '../limits.ts';

const CAS_BYTES = 4;
const LARGEST_CAS = 2 ** 32 - 1;

const casOf = (stored: SharedValue | undefined): number | undefined =>
  Buffer.isBuffer(stored) ? stored.readUInt32LE(0) : undefined;

export const sharedDataCalls: HostCalls = {
  proxy_get_shared_data: (vm, keyAt, keySize, addressAt, sizeAt, casAt) => {
    const stored = vm.environment.sharedData.get(vm.memory.latin1(keyAt, keySize, LIMITS.nameBytes));
    if (!Buffer.isBuffer(stored)) return STATUS.notFound;
    vm.memory.setU32(casAt, stored.readUInt32LE(0));
    return vm.memory.give(stored.subarray(CAS_BYTES), addressAt, sizeAt);
  },
  proxy_set_shared_data: (vm, keyAt, keySize, valueAt, valueSize, expected) => {
    const key = vm.memory.latin1(keyAt, keySize, LIMITS.nameBytes);
    const next = Buffer.concat([Buffer.alloc(CAS_BYTES), vm.memory.copy(valueAt, valueSize, LIMITS.sharedValueBytes)]);
    const fits = vm.environment.sharedData.update(key, (stored) => {
      const cas = casOf(stored);
      if (expected !== 0 && cas !== undefined && cas !== expected) refuse(STATUS.casMismatch);
      // A random start, so that a number read before the key was evicted does not match its successor.
      next.writeUInt32LE(((cas ?? randomInt(LARGEST_CAS)) % LARGEST_CAS) + 1);
      return next;
    });
    return fits ? STATUS.ok : STATUS.internalFailure;
  },
};
