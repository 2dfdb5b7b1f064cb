// The only way into a guest's memory. Every address is checked, and a bad one ends the host call with a status.
import { refuse, STATUS } from './abi.ts';
import type { Memory } from './webassembly.ts';

export class GuestMemory {
  readonly #memory: Memory;
  readonly #allocate: (size: number) => number;
  #bytes: Buffer;

  constructor(memory: Memory, allocate: (size: number) => number) {
    this.#memory = memory;
    this.#allocate = allocate;
    this.#bytes = Buffer.from(memory.buffer);
  }

  /** Valid only until the guest next runs. */
  view(at: number, size: number): Buffer {
    return this.#checked(at, size).subarray(at, at + size);
  }

  copy(at: number, size: number, most: number): Buffer {
    const bytes = this.view(at, size);
    return size > most ? refuse(STATUS.badArgument) : Buffer.from(bytes);
  }

  /** One character for each byte. */
  latin1(at: number, size: number, most: number): string {
    const bytes = this.#checked(at, size);
    return size > most ? refuse(STATUS.badArgument) : bytes.toString('latin1', at, at + size);
  }

  u32(at: number): number {
    return this.#checked(at, 4).readUInt32LE(at);
  }

  setU32(at: number, value: number): void {
    this.#checked(at, 4).writeUInt32LE(value, at);
  }

  setU64(at: number, value: bigint): void {
    this.#checked(at, 8).writeBigUInt64LE(BigInt.asUintN(64, value), at);
  }

  /** Hands the guest bytes in memory from its own allocator. A string is taken as latin1. */
  give(value: Buffer | string, addressAt: number, sizeAt: number): void {
    this.#checked(addressAt, 4);
    this.#checked(sizeAt, 4);
    // Even for no bytes: some SDKs read a null address as "absent", and others cannot allocate nothing.
    const address = this.#allocate(Math.max(value.length, 1));
    if (address === 0) refuse(STATUS.invalidMemoryAccess);
    const bytes = this.#checked(address, value.length);
    if (typeof value === 'string') bytes.write(value, address, 'latin1');
    else bytes.set(value, address);
    this.setU32(addressAt, address);
    this.setU32(sizeAt, value.length);
  }

  #checked(at: number, size: number): Buffer {
    // Growing the memory detaches the old buffer, which then has no length.
    if (this.#bytes.length === 0) this.#bytes = Buffer.from(this.#memory.buffer);
    return at >= 0 && size >= 0 && at + size <= this.#bytes.length ? this.#bytes : refuse(STATUS.invalidMemoryAccess);
  }
}
