// Runs the code of docs/writing-plugins.md as a reader would.
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { createCatalog } from '../../src/cli/catalog.ts';
import { resolveSettings } from '../../src/cli/settings/load.ts';
import { addUserPlugins } from '../../src/cli/user-plugins.ts';
import { testPlugin } from '../../src/testing/index.ts';
import { startGateway } from '../support/gateway.ts';
import { writeFiles } from '../support/plugin-files.ts';
import { runPortico, scratchFolder } from '../support/portico.ts';

const ROOT = join(import.meta.dirname, '../..');
const page = readFileSync(join(ROOT, 'docs/writing-plugins.md'), 'utf8');
const files = Object.fromEntries(
  [...page.matchAll(/^```\w+\n(?:\/\/|#) (\S+)\n(.*?)^```/gms)].map(([, name, text]) => [name, text]),
);

function project() {
  const folder = scratchFolder();
  writeFiles(folder, files);
  return folder;
}

it("passes the tutorial's own test under plain Node, through the package's exports", async () => {
  const cwd = project();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/portico-ingress'));
  const { stdout } = await promisify(execFile)(process.execPath, ['--test-reporter=tap', 'team-quota.test.mjs'], {
    cwd,
  });
  expect(stdout).toContain('# pass 1');
});

it('checks and explains the route with the plugin, and fails a check for a file that does not load', async () => {
  const cwd = project();
  writeFiles(cwd, { 'plugins/broken.ts': 'export default 5;' });
  const [checked, explained] = await Promise.all([
    runPortico(['check', '--plugin-dir', 'plugins', 'route.yaml'], { cwd }),
    runPortico(['explain', '--plugin-dir', 'plugins', '--manifests', 'route.yaml', 'http://teams.example.com/'], {
      cwd,
    }),
  ]);
  expect(checked.code).toBe(1);
  expect(checked.stdout).toMatch(/broken.ts:1: error: it must have a plugin as its default export.* 1 error,/s);
  expect(explained.stdout).toMatch(/1000.*team-quota|team-quota.*1000/);
  expect(explained.stderr).toContain('broken.ts');
});

it("serves the tutorial's route", async () => {
  const settings = await resolveSettings(new Map([['plugin-dir', [join(project(), 'plugins')]]]), {});
  const catalog = createCatalog(settings);
  expect(await addUserPlugins(catalog, settings)).toEqual([]);
  const { send } = await startGateway(files['route.yaml'], { plugins: [catalog.get('team-quota')] });
  const answer = await send({ host: 'teams.example.com', headers: { 'x-team': 'red' } });
  expect(answer).toMatchObject({ status: 503, headers: { 'x-quota-left': '99' } });
});

it("identifies a consumer with the reference's auth plugin", async () => {
  const consumers = { ann: { 'badge-auth': { badge: 'b1' } } };
  const gateway = await testPlugin(join(project(), 'plugins/badge-auth.ts'), {}, { consumers });
  onTestFinished(gateway.close);
  expect((await gateway.fetch('/', { headers: { 'x-badge': 'b2' } })).status).toBe(401);
  await gateway.fetch('/', { headers: { 'x-badge': 'b1' } });
  expect(gateway.received).toMatchObject([{ headers: { 'x-consumer-username': 'ann' } }]);
});
