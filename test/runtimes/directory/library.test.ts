import { rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, it } from 'vitest';
import { checkPluginSettings, createCatalog } from '../../../src/cli/catalog.ts';
import { resolveSettings } from '../../../src/cli/settings/load.ts';
import { addUserPlugins } from '../../../src/cli/user-plugins.ts';
import { PluginLibrary } from '../../../src/runtimes/directory/library.ts';
import { scanPlugins } from '../../../src/runtimes/directory/scan.ts';
import { moduleText, writeFiles } from '../../support/plugin-files.ts';
import { scratchFolder } from '../../support/portico.ts';

function openLibrary() {
  const folder = scratchFolder();
  const calls = [];
  const activate = async (name, version) => {
    version?.plugin.init({});
    calls.push(`${name} ${version?.plugin.version}`);
  };
  const library = new PluginLibrary({ allowed: undefined, activate });
  const edit = async (files = {}) => {
    writeFiles(folder, files);
    await library.update(await scanPlugins({ directories: [folder] }));
    return calls.splice(0);
  };
  const problems = () => library.problems().map(({ file, cause }) => `${basename(file)}: ${cause}`);
  return { folder, edit, problems };
}

it('reloads only what an edit reaches, and passes over helpers and tests', async () => {
  const { edit, problems } = openLibrary();
  const files = {
    'a.ts': `import { n } from './helper.ts'; ${moduleText('a', 'version: n')}`,
    'b.js': moduleText('b'),
    'helper.ts': 'export const n = 1;',
    'a.test.ts': 'throw 1',
    '_draft.ts': 'throw 1',
  };
  expect(await edit(files)).toEqual(['a 1', 'b 1']);
  expect(await edit({ 'helper.ts': 'export const n = 2;' })).toEqual(['a 2']);
  expect(problems()).toEqual([]);
});

it('keeps the last good version, even when the failed one has another name or the folder has gone', async () => {
  const { folder, edit, problems } = openLibrary();
  await edit({ 'a.ts': moduleText('a') });
  expect(await edit({ 'a.ts': moduleText('b', 'init() { throw new Error("no") }') })).toEqual([]);
  expect(problems()).toEqual(['a.ts: no']);
  expect(await edit({ 'a.ts': moduleText('b') })).toEqual(['b 1', 'a undefined']);
  rmSync(folder, { recursive: true });
  expect(await edit()).toEqual([]);
  expect(problems()).toEqual([`${basename(folder)}: is not a folder`]);
});

it('gives a name to the later file, and back when that one goes', async () => {
  const { folder, edit, problems } = openLibrary();
  expect(await edit({ 'a.ts': moduleText('x'), 'b.ts': moduleText('x', 'version: 2') })).toEqual(['x 2']);
  expect(problems()).toEqual([expect.stringMatching(/^a.ts: plugin "x" is not used: .*b.ts has the same name/)]);
  rmSync(join(folder, 'b.ts'));
  expect(await edit()).toEqual(['x 1']);
});

it("applies the plugins list to the user's plugins, and only warns of unknown names", async () => {
  const folder = scratchFolder({
    'a.ts': moduleText('cors', 'version: 9'),
    'b.ts': moduleText('unlisted'),
    'portico.yaml': 'plugins: [cors, key-aut]\nplugin_attr: {absent: {a: 1}}',
  });
  const settings = await resolveSettings(
    new Map([
      ['config', [join(folder, 'portico.yaml')]],
      ['plugin-dir', [folder]],
    ]),
    {},
  );
  const catalog = createCatalog(settings);
  expect(await addUserPlugins(catalog, settings)).toMatchObject([
    { severity: 'warning', cause: expect.stringContaining('plugins list') },
  ]);
  const loaded = [...catalog.values()];
  expect(loaded.map(({ name }) => name).sort()).toEqual([
    'cors',
    'forwarded-headers',
    'header-blocklist',
    'limit-rate',
    'nginx-headers',
    'nginx-hide-headers',
    'nginx-snippet',
    'path-captures',
    'request-buffering',
  ]);
  expect(loaded.find(({ name }) => name === 'cors')).toMatchObject({ version: 9 });
  expect(checkPluginSettings(catalog, settings)).toEqual([
    expect.stringContaining('plugins: unknown plugin "key-aut"'),
    expect.stringContaining('plugin_attr: unknown plugin "absent"'),
  ]);
  await expect(addUserPlugins(catalog, { ...settings, pluginDirs: [join(folder, 'gone')] })).rejects.toThrow(
    /--plugin-dir: .*gone: is not a folder/,
  );
});

it('names what is wrong with wasm.plugins', async () => {
  const settings = await resolveSettings(new Map(), {});
  const load = (entry) => addUserPlugins(createCatalog(settings), { ...settings, wasm: { plugins: [entry] } });
  const entry = { name: 'a', priority: 1, file: join(scratchFolder(), 'gone.wasm') };
  await expect(load({ ...entry, phase: 'access' })).rejects.toThrow('wasm.plugins[0].phase: unknown field');
  expect(await load(entry)).toEqual([{ file: entry.file, severity: 'error', cause: 'no such file' }]);
});
