// Versions of a plugin that load, but cannot start or take their configuration. The real binary.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { messageOf } from '../../src/base/json.ts';
import { tryStarting } from '../../src/cli/plugin-start.ts';
import { scanPlugins } from '../../src/runtimes/directory/scan.ts';
import { GuestText } from '../runtimes/wasm/guest.ts';
import { startBackend } from '../support/backend.ts';
import { moduleText, mountConfigMap } from '../support/plugin-files.ts';
import { runPortico, scratchFolder, startPortico } from '../support/portico.ts';
import { assemble } from '../support/wat.ts';

const wasm = async (callbacks) => Buffer.from(await assemble(new GuestText().module({ tick: '', ...callbacks })));
const lua = (body) =>
  `local _M = { name = "l", version = 1, priority = 1, schema = { type = "object" } } ${body} return _M`;

const GOOD = { 'w.wasm': await wasm({}), 'l.lua': lua(''), 't.ts': moduleText('t') };
const CANNOT_START = {
  'w.wasm': await wasm({ vm_start: 'unreachable' }),
  'l.lua': lua('function _M.init() while true do end end'),
  't.ts': moduleText('t', 'init() { throw new Error("no start") }'),
};
const CANNOT_CONFIGURE = {
  'w.wasm': await wasm({ configure: '(loop (br 0))' }),
  'l.lua': lua('function _M.check_schema() error("no conf") end'),
  't.ts': moduleText('t', 'check() { throw new Error("no conf") }'),
};
const START_FAULTS = [/proxy_on_vm_start: unreachable/, /ran for more than 1000 ms/, /no start/];
const CONFIGURE_FAULTS = [/proxy_on_configure: it ran for more/, /l.lua:1: no conf/, /: no conf/];

function setUp(files, upstream = { nodes: { '127.0.0.1:1': 1 } }) {
  const folder = scratchFolder();
  mountConfigMap(folder, files);
  const routes = ['w', 'l', 't'].map((id) => ({ id, uri: `/${id}`, upstream, plugins: { [id]: { conf: 'x' } } }));
  const config = { wasm: { plugins: [{ name: 'w', priority: 1, file: join(folder, 'w.wasm') }] } };
  const other = scratchFolder({ 'config.yaml': JSON.stringify(config) });
  return { folder, routes, args: ['--plugin-dir', folder, '--config', join(other, 'config.yaml')] };
}

it.each([
  ['start', CANNOT_START, START_FAULTS],
  ['take a configuration', CANNOT_CONFIGURE, CONFIGURE_FAULTS],
])(
  'a version that cannot %s fails check, and does not replace the one that works',
  async (_, files, faults) => {
    const { folder, routes, args } = setUp(GOOD, (await startBackend()).upstream);
    const portico = await startPortico({ documents: { routes }, args });
    mountConfigMap(folder, files);
    const causes = () => portico.logged('a plugin did not load').map(({ cause }) => cause);
    await expect.poll(causes, { timeout: 100_000 }).toHaveLength(3);
    for (const id of ['w', 'l', 't']) expect((await portico.send(`/${id}`)).status).toBe(200);
    const { code, stdout } = await runPortico(['check', ...args, portico.file]);
    expect(code).toBe(1);
    for (const fault of faults) for (const said of [causes().join('\n'), stdout]) expect(said).toMatch(fault);
  },
  180_000,
);

it('check ends, with a clean report, whatever a sound init leaves running or prints', async () => {
  const init = 'init() { console.log("noise"); setInterval(() => {}, 1000); Promise.reject(new Error("later")) }';
  const { routes, args } = setUp({ ...GOOD, 't.ts': moduleText('t', init) });
  const { code, stdout } = await runPortico(['check', ...args, '-'], { input: JSON.stringify({ routes }) });
  expect([code, stdout.includes('noise')]).toEqual([0, false]);
});

it('an init that never returns is given up', async () => {
  const { found } = await scanPlugins({
    directories: [scratchFolder({ 't.ts': moduleText('t', 'init() { for (;;); }') })],
  });
  await expect(tryStarting({ source: found[0].source(), pluginAttributes: {} }, 1000)).rejects.toThrow(
    'did not start in 1 s',
  );
});

it.each([
  ['returns', '', /^sound$/],
  ['leaves an error for later', 'setImmediate(() => { throw new Error("later") })', /^sound$/],
  ['throws', 'throw new Error("no start")', /no start/],
  ['ends the thread', 'process.exit(0)', /it ended its thread/],
])('an init that %s is judged alike when its thread has ended before check looks', async (_, code, outcome) => {
  const ended = join(scratchFolder(), 'ended');
  const init = `init() { process.on('exit', () => writeFileSync(${JSON.stringify(ended)}, '')); ${code} }`;
  const text = `import { writeFileSync } from 'node:fs'; ${moduleText('t', init)}`;
  const { found } = await scanPlugins({ directories: [scratchFolder({ 't.ts': text })] });
  const starting = tryStarting({ source: found[0].source(), pluginAttributes: {} });
  // This thread takes no turn meanwhile, as on a busy machine. The last pause lets the exit be queued too.
  const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
  for (let left = 250; left > 0 && !existsSync(ended); left--) pause();
  pause();
  expect(existsSync(ended)).toBe(true);
  expect(await starting.then(() => 'sound', messageOf)).toMatch(outcome);
});
