// Brings a serving process up to date with its files, without closing a listener.
import { isDeepStrictEqual } from 'node:util';
import { isObject } from '../../base/json.ts';
import { allowedBuiltIns, checkPluginSettings } from '../catalog.ts';
import { PLUGIN_KEYS } from '../serve/plugin-reload.ts';
import type { Serving } from '../serve/serve.ts';
import { listFlags, type Settings } from '../settings/load.ts';
import { testInChild } from './child.ts';

/** New serving threads can take these. The others belong to listeners, sources, translation or shared memory. */
const RELOADABLE = [
  'plugins',
  'pluginAttributes',
  'trustedProxies',
  'proxyProtocol',
  'resolvers',
  'limits',
  'accessLog',
  'logLevel',
  'workerTimeout',
];
/** They describe the file, and are no settings. */
const FILE_FACTS = ['configFile', 'configWarnings'];
const GROUPS = ['admin', 'gatewayApi', 'limits', 'sharedSizes'];

function changedKeys(before: object, after: object): string[] {
  const [old, next] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  return [...new Set([...old.keys(), ...next.keys()])].filter((key) => !isDeepStrictEqual(old.get(key), next.get(key)));
}

/** As the flag has it, where the two differ only in spelling. */
function nameOf(key: string): string {
  if (key === 'pluginAttributes') return 'plugin_attr';
  const name = key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  return listFlags().find((flag) => [`${flag.name}s`, `${flag.name}es`].includes(name))?.name ?? name;
}

function namesOf(keys: string[], before: Settings, after: Settings): string {
  const [olds, nexts] = [before, after].map((settings) => new Map<string, unknown>(Object.entries(settings)));
  const names = keys.flatMap((key) => {
    const [old, next] = [olds?.get(key), nexts?.get(key)];
    if (!GROUPS.includes(key) || !isObject(old) || !isObject(next)) return nameOf(key);
    return changedKeys(old, next).map((member) => nameOf(`${key}-${member}`));
  });
  return names.join(', ');
}

function updateCatalog({ controller: { catalog, reconciler } }: Serving, before: Settings, after: Settings): void {
  const allowed = allowedBuiltIns(after);
  const names = changedKeys(before.pluginAttributes, after.pluginAttributes);
  catalog.setAttributes(after.pluginAttributes);
  for (const plugin of allowedBuiltIns({ plugins: undefined })) {
    const wanted = allowed.includes(plugin) ? plugin : undefined;
    // A user's plugin of the same name stays.
    if (catalog.get(plugin.name) !== (wanted ? undefined : plugin)) continue;
    catalog.set(plugin.name, wanted);
    names.push(plugin.name);
  }
  reconciler.invalidatePlugins(names);
}

/** Changes `settings` to what is now in force, and gives lines for the user. If it throws, no setting has changed. */
export async function reload(
  serving: Serving,
  settings: Settings,
  load: () => Promise<Settings>,
  args: string[],
): Promise<string[]> {
  // APISIX's example file alone has a screenful of warnings, which would hide what is new.
  const shown = [...settings.configWarnings, ...checkPluginSettings(serving.controller.catalog, settings)];
  const lines = (await testInChild(args)).filter((line) => !shown.some((warning) => line === `warning: ${warning}`));
  const next = await load();
  const changed = changedKeys(settings, next).filter((key) => !FILE_FACTS.includes(key));
  // Only one thread at a time can hold a UDP port.
  const applied = settings.udp.length > 0 ? [] : changed.filter((key) => RELOADABLE.includes(key));
  const waiting = changed.filter((key) => !applied.includes(key));
  if (applied.length > 0) {
    const taken = Object.fromEntries(Object.entries(next).filter(([key]) => applied.includes(key)));
    const wanted: Settings = { ...settings, ...taken };
    await serving.traffic.renew(wanted);
    updateCatalog(serving, settings, wanted);
    serving.telemetry.setLevel(wanted.logLevel);
    lines.push(`applied: ${namesOf(applied, settings, next)}`);
    Object.assign(settings, taken);
  }
  if (!waiting.some((key) => Object.hasOwn(PLUGIN_KEYS, key))) settings.configFile = next.configFile;
  settings.configWarnings = next.configWarnings;
  if (waiting.length > 0) lines.push(`not applied until "portico restart": ${namesOf(waiting, settings, next)}`);
  serving.controller.rescan?.();
  await serving.controller.loop.settled();
  return lines;
}
