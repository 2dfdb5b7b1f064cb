// Which values of an object are secret, and copies without them.

import { hideUrlCredentials, REDACTED, scrubUrlCredentials } from '../base/url-credentials.ts';
import type { PluginCatalog } from '../catalog/catalog.ts';
import type { Entity, EntityKind } from '../model/entity.ts';
import { MANAGER_CREDENTIALS } from '../model/secret-manager.ts';
import { ANY_REFERENCE } from '../translate/core/secrets/references.ts';
import { membersOf, type Path, replaceAt, stringsByPath, valueAt } from './paths.ts';

export interface Holder {
  kind: EntityKind;
  id: string;
  value: unknown;
}

type Catalog = Pick<PluginCatalog, 'get'>;

/** The places that a dotted field names. A list needs no `*` to be entered. */
function expand(value: unknown, steps: Path, at: Path): Path[] {
  const [step, ...rest] = steps;
  if (step === undefined) return value === null ? [] : [at];
  return membersOf(value).flatMap(([name, held]) => {
    if (step === '*' || step === name) return expand(held, rest, [...at, name]);
    return Array.isArray(value) ? expand(held, steps, [...at, name]) : [];
  });
}

function declaredBy(plugin: unknown, config: unknown, at: Path, catalog: Catalog): Path[] {
  const fields = typeof plugin === 'string' ? catalog.get(plugin)?.secretFields : undefined;
  return (fields ?? []).flatMap((field) => expand(config, field.split('.'), at));
}

/** At any depth, a plugin is `{ NAME: CONFIG }` or `[NAME, CONFIG]`, and an upstream's key is `tls.client_key`. */
function nestedSecrets(value: unknown, at: Path, catalog: Catalog): Path[] {
  return membersOf(value).flatMap(([name, held]) => {
    if (typeof held !== 'object') return [];
    const here = [...at, name];
    const plugin: unknown = Array.isArray(value) ? name === '1' && value[0] : name;
    const clientKey = name === 'tls' ? expand(held, ['client_key'], here) : [];
    return [...clientKey, ...declaredBy(plugin, held, here, catalog), ...nestedSecrets(held, here, catalog)];
  });
}

/** Nobody can say which fields of a plugin that is not installed are secret, so all of them are. */
function secretsOfKind({ kind, id, value }: Holder, catalog: Catalog): Path[] {
  if (kind === 'ssls') return [...expand(value, ['key'], []), ...expand(value, ['keys', '*'], [])];
  if (kind === 'secrets') return MANAGER_CREDENTIALS.flatMap((field) => expand(value, field.split('.'), []));
  if (kind === 'listeners') return expand(value, ['certificates', 'key'], []);
  if (kind === 'plugin_metadata') {
    if (catalog.get(id)) return declaredBy(id, value, [], catalog);
    return membersOf(value).flatMap(([name]) => (name === 'id' ? [] : [[name]]));
  }
  const ofLoggers = membersOf(valueAt(value, ['protocol', 'logger'])).flatMap(([index, logger]) => {
    const [name, at] = [valueAt(logger, ['name']), ['protocol', 'logger', index, 'conf']];
    return catalog.get(String(name)) ? declaredBy(name, valueAt(value, at), at, catalog) : [at];
  });
  const plugins = membersOf(valueAt(value, ['plugins']));
  return [...ofLoggers, ...plugins.flatMap(([name]) => (catalog.get(name) ? [] : [['plugins', name]]))];
}

/** The places in an object's value that hold a private key or one of a plugin's `secretFields`. */
export function secretPaths(holder: Holder, catalog: Catalog): Path[] {
  const paths = [...secretsOfKind(holder, catalog), ...nestedSecrets(holder.value, [], catalog)];
  return [...new Map(paths.map((path) => [JSON.stringify(path), path])).values()];
}

/** What is stored encrypted: the secrets, and plugins' URLs that have credentials. */
export function sealedPaths(holder: Holder, catalog: Catalog): Path[] {
  const at = holder.kind === 'plugin_metadata' || holder.kind === 'secrets' ? [] : ['plugins'];
  const urls = stringsByPath(valueAt(holder.value, at), at).filter(([, text]) => hideUrlCredentials(text) !== text);
  return [...secretPaths(holder, catalog), ...urls.map(([path]) => path)];
}

/** A copy with `REDACTED` at these places. */
export function hide<T>(value: T, paths: readonly Path[]): T {
  const copy = structuredClone(value);
  for (const path of paths) replaceAt(copy, path, REDACTED);
  return copy;
}

/** A value that may be shown. It is for reading only: a hidden value is text, whatever its schema says. */
export function redact<T>(holder: Holder & { value: T }, catalog: Catalog, more: readonly Path[] = []): T {
  // A reference only says where a secret is kept.
  const holdsValue = (path: Path): boolean => {
    const held = valueAt(holder.value, path);
    return typeof held !== 'string' || !ANY_REFERENCE.test(held);
  };
  const copy = hide<T>(holder.value, [...secretPaths(holder, catalog).filter(holdsValue), ...more]);
  scrubUrlCredentials(copy);
  return copy;
}

export function redactEntity<E extends Entity>(entity: E, catalog: Catalog): E {
  return { ...entity, value: redact<E['value']>(entity, catalog, entity.fromSecrets) };
}
