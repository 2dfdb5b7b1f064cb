// ADC's sections have the names of standalone ones, so a document is told by what only ADC writes.
import { isObject, type JsonObject } from '../../../base/json.ts';
import { SECTIONS } from '../standalone.ts';
import { usesVariable } from './variables.ts';

/** By section, the fields of an item that standalone documents lack. */
export const OWN_FIELDS = {
  services: ['description', 'routes', 'stream_routes', 'upstreams', 'path_prefix', 'strip_path_prefix'],
  ssls: ['certificates'],
  consumers: ['description', 'credentials'],
  consumer_groups: ['description', 'consumers'],
};
const PLUGIN_MAPS = ['global_rules', 'plugin_metadata'];
export const ADC_SECTIONS = [...Object.keys(OWN_FIELDS), ...PLUGIN_MAPS];

function hasOwnField(items: unknown, fields: readonly string[]): boolean {
  return Array.isArray(items) && items.some((item) => isObject(item) && fields.some((field) => field in item));
}

/** A standalone item that has lost its dash is a map too, but has an `id` or `plugins`. */
const isPluginMap = (value: unknown): boolean =>
  isObject(value) && Object.keys(value).length > 0 && !('id' in value) && !('plugins' in value);

export function isAdc(document: JsonObject, allowedEnv: readonly string[]): boolean {
  const sections = SECTIONS.filter((section) => section in document);
  if (sections.length === 0 || sections.some((section) => !ADC_SECTIONS.includes(section))) return false;
  if (['kind', 'apiVersion', 'spec'].some((field) => field in document)) return false;
  return (
    Object.entries(OWN_FIELDS).some(([section, fields]) => hasOwnField(document[section], fields)) ||
    PLUGIN_MAPS.some((section) => isPluginMap(document[section])) ||
    usesVariable(document, allowedEnv)
  );
}
