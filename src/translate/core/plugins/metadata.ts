import { isObject, type JsonObject } from '../../../base/json.ts';
import { describeObject } from '../ids.ts';
import { NoteType } from '../notes.ts';
import type { Translation } from '../translation.ts';
import { PluginBuilder, type PluginSource } from './builder.ts';

interface Claim {
  /** The object, in words. */
  source: string;
  value: JsonObject;
}

const claims = new NoteType<Claim>('metadata-claim');
const holders = new NoteType<string>('metadata-holder');

/** With the values of its references. Nothing if it is not valid, or if one of them has no value. */
export function buildMetadata(
  job: Translation,
  plugin: string,
  written: JsonObject,
  source: PluginSource,
): JsonObject | undefined {
  const builder = new PluginBuilder(job, 'metadata');
  builder.add(plugin, written, source);
  const built = builder.plugins[plugin];
  return builder.closed === undefined && isObject(built) ? built : undefined;
}

/**
 * A plugin has one metadata in the process, which standalone items and GatewayProxies can both set. The oldest does.
 * Returns that one's claim, if it is another object's.
 */
export function emitPluginMetadata(job: Translation, plugin: string, value: JsonObject): Claim | undefined {
  if (job.rejection) return undefined;
  const source = describeObject(job.origin);
  claims.publish(job, plugin, { source, value });
  const oldest = claims.read(job, plugin);
  if (oldest && oldest.source !== source) return oldest;
  // The oldest waits until a younger holder has let go, so that the id never has two owners.
  if ((holders.read(job, plugin) ?? source) !== source) return undefined;
  holders.publish(job, plugin, source);
  job.emit({ kind: 'plugin_metadata', id: plugin, value, origin: job.origin });
  return undefined;
}
