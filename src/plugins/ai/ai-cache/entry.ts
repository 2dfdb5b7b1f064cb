// A reply as it is stored in Redis.
import { parseObject } from '../json.ts';

const VERSION = 1;

export interface Entry {
  readonly format: 'json' | 'sse';
  readonly body: string;
  /** Seconds since 1970. */
  readonly createdAt: number;
}

export const encodeEntry = (entry: Entry): string => JSON.stringify({ version: VERSION, ...entry });

/** Nothing for a value that this version did not write. */
export function decodeEntry(stored: unknown): Entry | undefined {
  if (typeof stored !== 'string') return undefined;
  const { version, format, body, createdAt } = parseObject(stored);
  if (version !== VERSION || typeof body !== 'string' || typeof createdAt !== 'number') return undefined;
  return format === 'json' || format === 'sse' ? { format, body, createdAt } : undefined;
}
