import { messageOf } from '../../sdk/index.ts';
import type { PluginSource } from './source.ts';

/** A file that may hold a plugin. */
export interface Found {
  readonly file: string;
  /** Changes when the plugin, or anything that it imports, does. */
  readonly digest: string;
  /** The files that it imports. They need not be plugins themselves. Unknown if it could not be read. */
  readonly imports?: readonly string[];
  /** Throws if the file could not be read. */
  source(): PluginSource;
}

export function unreadableFile(file: string, error: unknown): Found {
  const source = (): never => {
    throw error;
  };
  return { file, digest: messageOf(error), source };
}
