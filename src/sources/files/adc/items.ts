// One ADC object as a standalone item. A field that is not named here passes through, for translation to check.
import { isObject, type JsonObject } from '../../../base/json.ts';
import type { Renames } from '../types.ts';

export interface Item {
  spec: JsonObject;
  renames?: Renames;
}

/** ADC takes a number in quotes for these, which is also what a variable gives. */
const NUMERIC =
  /^(?:port|server_port|weight|priority|retries|retry_timeout|timeout|connect|send|read|concurrency|interval|successes|http_failures|tcp_failures|timeouts|http_statuses|size|idle_timeout|requests|depth)$/;
const FREE_FORM = /^(?:plugins|config|labels|metadata|discovery_args|vars)$/;

function withNumbers(value: unknown, field: string): unknown {
  if (FREE_FORM.test(field)) return value;
  if (Array.isArray(value)) return value.map((item) => withNumbers(item, field));
  if (isObject(value)) return mapValues(value, withNumbers);
  return typeof value === 'string' && NUMERIC.test(field) && /^-?\d+(?:\.\d+)?$/.test(value) ? Number(value) : value;
}

const mapValues = (object: JsonObject, change: (value: unknown, key: string) => unknown): JsonObject =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

/** What every kind has. */
export function plainItem({ description, ...written }: JsonObject): Item {
  const spec = mapValues(written, withNumbers);
  if (description !== undefined) spec.desc = description;
  if (isObject(spec.labels))
    spec.labels = mapValues(spec.labels, (label) => (Array.isArray(label) ? JSON.stringify(label) : label));
  return { spec, renames: description === undefined ? {} : { desc: 'description' } };
}

export function upstreamItem(written: JsonObject): Item {
  const { spec, renames } = plainItem(written);
  const { checks } = spec;
  if (!isObject(checks) || !isObject(checks.active) || !('http_request_headers' in checks.active))
    return { spec, renames };
  const { http_request_headers: req_headers, ...active } = checks.active;
  return {
    spec: { ...spec, checks: { ...checks, active: { ...active, req_headers } } },
    renames: { ...renames, 'checks.active.req_headers': 'checks.active.http_request_headers' },
  };
}

export function sslItem({ certificates: _, ...written }: JsonObject, pairs: readonly JsonObject[]): Item {
  const { spec, renames = {} } = plainItem(written);
  const [first, ...others] = pairs;
  Object.assign(spec, { cert: first?.certificate ?? null, key: first?.key ?? null });
  if (others.length > 0)
    Object.assign(spec, { certs: others.map(({ certificate }) => certificate), keys: others.map(({ key }) => key) });
  for (const index of pairs.keys()) {
    renames[index === 0 ? 'cert' : `certs[${index - 1}]`] = `certificates[${index}].certificate`;
    renames[index === 0 ? 'key' : `keys[${index - 1}]`] = `certificates[${index}].key`;
  }
  return { spec, renames: { ...renames, certs: 'certificates', keys: 'certificates' } };
}

export function credentialItem({ config, ...written }: JsonObject, type: string): Item {
  const { type: _, ...rest } = written;
  const { spec, renames } = plainItem(rest);
  return {
    spec: { ...spec, plugins: { [type]: config ?? {} } },
    renames: { ...renames, [`plugins.${type}`]: 'config' },
  };
}

const REWRITE = 'proxy-rewrite';

function rewriteOf({ plugins }: JsonObject): JsonObject | undefined {
  const config = isObject(plugins) ? plugins[REWRITE] : undefined;
  return isObject(config) ? config : undefined;
}

/** The route under its service's `path_prefix`, or nothing if stripping that would fight another rewrite of the path. */
export function underPrefix(route: JsonObject, service: JsonObject): JsonObject | undefined {
  const prefix = typeof service.path_prefix === 'string' ? service.path_prefix.replace(/\/+$/, '') : '';
  const { uris, plugins = {} } = route;
  if (prefix === '' || !Array.isArray(uris)) return route;
  const prefixed = { ...route, uris: uris.map((uri) => (typeof uri === 'string' ? prefix + uri : uri)) };
  if (service.strip_path_prefix !== true || !isObject(plugins)) return prefixed;
  const rewrite = rewriteOf(route) ?? rewriteOf(service) ?? {};
  if ('uri' in rewrite || 'regex_uri' in rewrite) return undefined;
  const regex_uri = [`(?s)^${prefix.replace(/[^\w/-]/g, '\\$&')}/?(.*)`, '/$1'];
  return { ...prefixed, plugins: { ...plugins, [REWRITE]: { ...rewrite, regex_uri } } };
}
