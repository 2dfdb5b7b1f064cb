import { join } from 'node:path';
import { expect, it } from 'vitest';
import { moduleText } from '../support/plugin-files.ts';
import { BINARY, scratchFolder, startPortico } from '../support/portico.ts';

const ASK = `create: () => ({ access: () => ({ status: 200, body: String(eval('%IsTurbofanEnabled()')) }) })`;

it.each([
  [[], 'true'],
  [['--no-opt'], 'false'],
])("with Node's flags %j, whether V8 optimises once Portico is ready is %s", async (flags, expected) => {
  const routes = [{ id: 'r', uri: '/', plugins: { ask: {} } }];
  const manifests = join(scratchFolder({ 'routes.json': JSON.stringify({ routes }) }), 'routes.json');
  const plugins = scratchFolder({ 'ask.js': moduleText('ask', ASK) });
  const serve = [BINARY, 'serve', '--manifests', manifests, '--plugin-dir', plugins];
  const portico = await startPortico({ command: [process.execPath, '--allow-natives-syntax', ...flags, ...serve] });
  expect((await portico.send('/')).body).toBe(expected);
});
