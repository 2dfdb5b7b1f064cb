import type { Readable } from 'node:stream';
import type { Awaitable, BodyCharge } from '../../../sdk/index.ts';
import { HeldBody } from '../../../sdk/internal.ts';

/** The bytes themselves, or the name of the file that has them. */
export type StoredBody = Buffer | string;

/** One body on its way into a zone. */
export interface BodyWriter {
  /** False if the body cannot be stored after all. */
  write(chunk: Buffer): boolean;
  /** A promise while the writer is behind. It never rejects. */
  backlog(): Promise<unknown> | undefined;
  /** `undefined` if storing failed. */
  finish(): Awaitable<StoredBody | undefined>;
  abandon(): void;
}

/** Where a zone keeps bodies. */
export interface Bodies {
  readonly longest: number;
  /** `undefined` if too many are being written. The charge is for what is gathered in memory. */
  begin(charge: BodyCharge): BodyWriter | undefined;
  /** `undefined` if the file has made room for others. */
  open?(file: string): Promise<Readable | undefined>;
  remove?(file: string): void;
  close?(): Promise<void>;
}

const LONGEST_IN_MEMORY = 8 * 1024 * 1024;
const MOST_GATHERED_BYTES = 64 * 1024 * 1024;

/** The total size of the replies that this thread is buffering. */
let gatheredBytes = 0;

export function bodiesInMemory(longest: number): Bodies {
  return {
    longest: Math.min(longest, LONGEST_IN_MEMORY),
    begin(charge): BodyWriter {
      const held = new HeldBody(charge);
      const letGo = (): void => {
        gatheredBytes -= held.length;
        held.release();
      };
      return {
        write(chunk): boolean {
          if (!held.tryAdd(Buffer.from(chunk))) return false;
          gatheredBytes += chunk.length;
          return gatheredBytes <= MOST_GATHERED_BYTES;
        },
        backlog: () => undefined,
        finish(): Buffer {
          const body = held.bytes();
          letGo();
          return body;
        },
        abandon: letGo,
      };
    },
  };
}
