// As much of WASI as language runtimes need to start: clocks, randomness and two output streams. There are no
// files, sockets, arguments or environment variables.
import { randomFillSync } from 'node:crypto';
import { type HostCall, type HostCalls, LOG_LEVEL, Refusal } from '../abi.ts';
import { LIMITS } from '../limits.ts';
import { writeLog } from './log.ts';

const ERRNO = { success: 0, badFile: 8, fault: 21, invalid: 28, notSupported: 58 } as const;
const [STDOUT, STDERR] = [1, 2];
const [REALTIME, MONOTONIC] = [0, 1];
const MOST_ITEMS = 1024;
const [SUBSCRIPTION_BYTES, EVENT_BYTES, FDSTAT_BYTES] = [48, 32, 24];
const [CLOCK_EVENT, CHARACTER_DEVICE, RIGHT_TO_WRITE] = [0, 2, 0x40];

const ON_DESCRIPTORS = `fd_advise fd_allocate fd_close fd_datasync fd_fdstat_set_flags fd_fdstat_set_rights
  fd_filestat_get fd_filestat_set_size fd_filestat_set_times fd_pread fd_prestat_dir_name fd_prestat_get fd_pwrite
  fd_read fd_readdir fd_renumber fd_seek fd_sync fd_tell path_create_directory path_filestat_get
  path_filestat_set_times path_link path_open path_readlink path_remove_directory path_rename path_symlink
  path_unlink_file sock_accept sock_recv sock_send sock_shutdown`.split(/\s+/);

export class CleanExit extends Error {}

const emptyList: HostCall = ({ memory }, countAt, sizeAt) => {
  memory.setU32(countAt, 0);
  memory.setU32(sizeAt, 0);
};

const provided: HostCalls = {
  args_sizes_get: emptyList,
  args_get: () => ERRNO.success,
  environ_sizes_get: emptyList,
  environ_get: () => ERRNO.success,
  sched_yield: () => ERRNO.success,
  proc_raise: () => ERRNO.notSupported,
  proc_exit: (_, code) => {
    throw new (code === 0 ? CleanExit : Error)(`it exited with code ${code}`);
  },
  clock_res_get: ({ memory }, clock, resolutionAt) =>
    clock > MONOTONIC ? ERRNO.notSupported : memory.setU64(resolutionAt, clock === REALTIME ? 1_000_000n : 1n),
  clock_time_get: ({ memory }, clock, _precision, timeAt) => {
    if (clock > MONOTONIC) return ERRNO.notSupported;
    return memory.setU64(timeAt, clock === REALTIME ? BigInt(Date.now()) * 1_000_000n : process.hrtime.bigint());
  },
  random_get: ({ memory }, at, size) => {
    if (size > LIMITS.randomBytes) return ERRNO.invalid;
    randomFillSync(memory.view(at, size));
    return ERRNO.success;
  },
  fd_fdstat_get: ({ memory }, fd, statAt) => {
    if (fd > STDERR) return ERRNO.badFile;
    const stat = memory.view(statAt, FDSTAT_BYTES).fill(0);
    stat.writeUInt8(CHARACTER_DEVICE, 0);
    stat.writeUInt8(RIGHT_TO_WRITE, 8);
    return ERRNO.success;
  },
  fd_write: (vm, fd, listAt, count, writtenAt) => {
    if (fd !== STDOUT && fd !== STDERR) return ERRNO.badFile;
    const { memory } = vm;
    const pieces = Array.from({ length: Math.min(count, MOST_ITEMS) }, (_, index) =>
      memory.view(memory.u32(listAt + index * 8), memory.u32(listAt + index * 8 + 4)),
    );
    const size = pieces.reduce((sum, piece) => sum + piece.length, 0);
    const message = Buffer.concat(pieces, Math.min(size, LIMITS.logBytes));
    memory.setU32(writtenAt, Math.min(size, 2 ** 31 - 1));
    return writeLog(vm, fd === STDOUT ? LOG_LEVEL.info : LOG_LEVEL.error, message);
  },
  // The thread must never sleep, so every timer has fired at once.
  poll_oneoff: ({ memory }, subscriptionsAt, eventsAt, count, countAt) => {
    if (count === 0 || count > MOST_ITEMS) return ERRNO.invalid;
    for (let index = 0; index < count; index++) {
      const subscription = memory.view(subscriptionsAt + index * SUBSCRIPTION_BYTES, SUBSCRIPTION_BYTES);
      const [userData, type] = [subscription.readBigUInt64LE(0), subscription.readUInt8(8)];
      const event = memory.view(eventsAt + index * EVENT_BYTES, EVENT_BYTES).fill(0);
      event.writeBigUInt64LE(userData, 0);
      event.writeUInt16LE(type === CLOCK_EVENT ? ERRNO.success : ERRNO.badFile, 8);
      event.writeUInt8(type, 10);
    }
    return memory.setU32(countAt, count);
  },
};

/** WASI has its own number for a bad address. */
function withErrno(call: HostCall): HostCall {
  return (...args) => {
    try {
      return call(...args);
    } catch (error) {
      if (error instanceof Refusal) return ERRNO.fault;
      throw error;
    }
  };
}

export const wasiCalls: HostCalls = {
  ...Object.fromEntries(ON_DESCRIPTORS.map((name) => [name, () => ERRNO.badFile])),
  ...Object.fromEntries(Object.entries(provided).map(([name, call]) => [name, withErrno(call)])),
};
