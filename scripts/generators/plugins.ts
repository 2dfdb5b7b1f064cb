// The plugin reference: a page for each built-in plugin, from its schemas and its example, and their index.
import { existsSync, readdirSync } from 'node:fs';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { luaPlugins } from '../../src/runtimes/lua/index.ts';
import type { Plugin } from '../../src/sdk/index.ts';
import { examplePath, readExample } from './plugin-reference/example.ts';
import { type Family, indexPage } from './plugin-reference/index-page.ts';
import { PhaseFinder } from './plugin-reference/phases.ts';
import { pluginPage } from './plugin-reference/plugin-page.ts';

const SOURCES = new URL('../../src/plugins/', import.meta.url);

/** A family is a folder, and its members are what the folder's index lists. */
async function familiesOf(plugins: readonly Plugin[]): Promise<Family[]> {
  const families: Family[] = [];
  for (const folder of readdirSync(SOURCES).sort()) {
    const index = new URL(`${folder}/index.ts`, SOURCES);
    if (!existsSync(index)) continue;
    const exported = new Set(Object.values(await import(index.href)).flat());
    families.push({ folder, plugins: plugins.filter((plugin) => exported.has(plugin)) });
  }
  families.push({ folder: 'lua', plugins: plugins.filter((plugin) => luaPlugins.includes(plugin)) });
  const listed = new Set(families.flatMap((family) => family.plugins));
  families.push({ folder: 'other', plugins: plugins.filter((plugin) => !listed.has(plugin)) });
  return families.filter((family) => family.plugins.length > 0);
}

export default async function generate(): Promise<Record<string, string>> {
  const pages: Record<string, string> = {};
  const documented: Plugin[] = [];
  const plugins = [...builtInPlugins, ...luaPlugins];
  const finder = new PhaseFinder(plugins);
  for (const plugin of plugins) {
    const example = readExample(plugin.name);
    if (!example) {
      console.warn(`${plugin.name} has no page, since ${examplePath(plugin.name)} is missing`);
      continue;
    }
    documented.push(plugin);
    pages[`docs/plugins/${plugin.name}.md`] = pluginPage(plugin, example, finder.phasesIn(example, plugin.name));
  }
  await finder.close();
  pages['docs/plugins/README.md'] = indexPage(await familiesOf(documented));
  return pages;
}
