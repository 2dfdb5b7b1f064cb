// Which places of an entity hold secret values. They are noted on the object that holds them, and so follow it when
// another translation copies it.
import { isObject } from '../../base/json.ts';
import { itemsOf, member } from './values.ts';

const noted = new WeakMap<object, readonly string[][]>();

export function noteSecrets(holder: unknown, paths: readonly string[][]): void {
  if (isObject(holder) && paths.length > 0) noted.set(holder, paths);
}

/** Nothing if there are none. */
export function secretsIn(value: unknown): string[][] | undefined {
  let found: string[][] | undefined;
  const look = (holder: unknown, ...at: string[]): void => {
    const paths = isObject(holder) && noted.get(holder);
    if (paths) found = [...(found ?? []), ...paths.map((path) => [...at, ...path])];
  };
  const lookInPlugins = (owner: unknown, ...at: string[]): void => {
    const plugins = member(owner, 'plugins');
    if (isObject(plugins)) for (const name in plugins) look(plugins[name], ...at, 'plugins', name);
  };
  look(value);
  look(member(value, 'tls'), 'tls');
  look(member(member(value, 'upstream'), 'tls'), 'upstream', 'tls');
  lookInPlugins(value);
  for (const [index, target] of itemsOf(member(value, 'targets')).entries())
    lookInPlugins(target, 'targets', String(index));
  for (const [index, logger] of itemsOf(member(member(value, 'protocol'), 'logger')).entries())
    look(member(logger, 'conf'), 'protocol', 'logger', String(index), 'conf');
  return found;
}
