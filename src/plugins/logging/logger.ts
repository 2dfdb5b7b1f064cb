// A request logger is a recorder, a batcher and a sink.

import type { Context, Phases, PluginScope } from '../../sdk/index.ts';
import { portSchema } from '../../sdk/index.ts';
import { Batcher, type BatchSettings, type Sink } from '../kit/batch/batcher.ts';
import type { EntryConfig, LoggerMetadata } from './entry/options.ts';
import { type Recorded, type Recording, recordRequests } from './entry/recorder.ts';

export const addressFields = {
  host: { description: "The server's name or address.", type: 'string', minLength: 1 },
  port: { ...portSchema, description: "The server's port." },
} as const;

export const tlsField = {
  description: "Connect with TLS. The server's certificate is not verified.",
  type: 'boolean',
  default: false,
} as const;

/** One entry as text. Whatever else a sink needs of the request goes beside it. */
export interface Line {
  readonly text: string;
  /** The size of what is beside the text. */
  readonly extraBytes?: number;
}

export interface LoggerParts<Entry extends Line> extends Omit<Recording, 'onEntry'> {
  plugin: string;
  config: EntryConfig & BatchSettings;
  scope: PluginScope<unknown, LoggerMetadata>;
  encode(recorded: Recorded, ctx: Context): Entry;
  sink: Sink<Entry>;
}

export const asJson = ({ entry }: Recorded): Line => ({ text: JSON.stringify(entry) });

/** For sinks to which APISIX always sends a `route_id`. */
export const asRoutedJson = ({ entry }: Recorded): Line =>
  asJson({ entry: { ...entry, route_id: entry.route_id ?? 'no-matched' } });

export const textsOf = (lines: readonly Line[]): string[] => lines.map(({ text }) => text);

/** A JSON array, or the entry itself when batches hold one. */
export function jsonBatch(lines: readonly Line[], { batch_max_size }: BatchSettings): string {
  const joined = textsOf(lines).join(',');
  return batch_max_size === 1 ? joined : `[${joined}]`;
}

export function createLogger<Entry extends Line>({
  plugin,
  config,
  scope,
  encode,
  sink,
  ...recording
}: LoggerParts<Entry>): Phases {
  const mostEntries = (): number | undefined => scope.metadata()?.max_pending_entries;
  const batcher = new Batcher({ plugin, settings: config, sink, host: scope, mostEntries });
  const onEntry = (recorded: Recorded, ctx: Context): void => {
    const entry = encode(recorded, ctx);
    batcher.serverAddress ||= ctx.connection.localAddress;
    // One more byte for the separator.
    batcher.add(entry, Buffer.byteLength(entry.text) + (entry.extraBytes ?? 0) + 1);
  };
  return { ...recordRequests(config, scope, { ...recording, onEntry }), dispose: () => batcher.close() };
}
