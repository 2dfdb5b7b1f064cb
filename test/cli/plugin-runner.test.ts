import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { resolveSettings } from '../../src/cli/settings/load.ts';
import { scratchFolder, startPortico } from '../support/portico.ts';

/** Answers each frame with an empty table: token 0, and then no action. */
const RUNNER = `
const { APISIX_LISTEN_ADDRESS: address, APISIX_CONF_EXPIRE_TIME: expiry, PORTICO_WORKERS: own } = process.env;
const path = address.slice('unix:'.length);
require('node:fs').rmSync(path, { force: true });
const table = Buffer.from('00000c080000000400040004000000', 'hex');
require('node:net')
  .createServer((socket) => socket.on('data', (frame) => socket.write(Buffer.concat([frame.subarray(0, 1), table]))))
  .listen(path, () => console.log(JSON.stringify({ pid: process.pid, path, expiry, own })));
`;

it('starts the runner, restarts it, and ends it with the gateway', async () => {
  const folder = scratchFolder({ 'runner.cjs': RUNNER });
  const plugins = { 'ext-plugin-pre-req': {}, 'fault-injection': { abort: { http_status: 204 } } };
  const portico = await startPortico({
    args: ['--plugin-runner', `${process.execPath} ${join(folder, 'runner.cjs')}`, '--shutdown-delay', '0'],
    documents: { routes: [{ id: 'r', uri: '/', plugins }] },
  });
  const runs = () => portico.logged('the plugin runner wrote').map(({ line }) => JSON.parse(line));
  try {
    expect((await portico.send()).status).toBe(204);
    await expect.poll(runs).toEqual([{ pid: expect.any(Number), path: expect.any(String), expiry: '3600' }]);
    process.kill(runs()[0].pid, 'SIGKILL');
    await expect.poll(runs).toHaveLength(2);
    expect((await portico.send()).status).toBe(204);
  } finally {
    await portico.stop();
  }
  expect(() => process.kill(runs()[1].pid, 0)).toThrow('ESRCH');
  expect(existsSync(dirname(runs()[1].path))).toBe(false);
});

it("reads APISIX's keys, and lets a flag win", async () => {
  const settingsOf = (text, flags = []) =>
    resolveSettings(new Map([['config', [join(scratchFolder({ file: text }), 'file')]], ...flags]), {});
  const text = 'ext-plugin: {cmd: [run, a b], path_for_test: /run/a.sock}';
  expect((await settingsOf(text)).pluginRunner).toEqual({ command: ['run', 'a b'], socket: '/run/a.sock' });
  const { pluginAttributes } = await settingsOf(text, [['plugin-runner-socket', ['/run/b.sock']]]);
  expect(pluginAttributes['ext-plugin-post-resp']).toEqual({ socket: '/run/b.sock' });
  await expect(settingsOf('ext-plugin: {cmd: run}')).rejects.toThrow('ext-plugin.cmd');
});
