import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { resolveSettings } from '../../src/cli/settings/load.ts';
import { scratchFolder, startPortico } from '../support/portico.ts';
import { RUNNER } from './plugin-runner-source.ts';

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
