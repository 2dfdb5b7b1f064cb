import { existsSync, readdirSync, readFileSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { createSharedMemory, openSharedState } from '../../../src/engine/state/memory.ts';
import { Rotator } from '../../../src/plugins/logging/file/rotator.ts';
import { recordingLog } from '../../support/engine.ts';
import { startRoute } from '../../support/gateway.ts';
import { scratchFolder } from '../../support/portico.ts';
import { tally } from './support.ts';

const allowing = (folder, more = {}) => ({
  pluginAttributes: { 'file-logger': { allowed_files: [`${folder}/`] }, ...more },
});
const log_format = { uri: '$uri' };
const line = (uri) => `{"uri":"${uri}","route_id":"r"}\n`;

it.each([[[[['uri', '==', '/a']], [['uri', '==', '/c']]]], [[['uri', '~=', '/b']]]])(
  'appends the requests that match %j, to the path of the metadata',
  async (match) => {
    const folder = scratchFolder({ 'a.log': 'before\n' });
    const path = join(folder, 'a.log');
    const more = { plugin_metadata: [{ id: 'file-logger', path }] };
    const { send, engine } = await startRoute({ 'file-logger': { log_format, match } }, more, allowing(folder));
    for (const uri of ['/a', '/b', '/c']) await send(uri);
    await engine.close(1000);
    expect(readFileSync(path, 'utf8')).toBe(`before\n${line('/a')}${line('/c')}`);
  },
);

it.each(['/../a.log', '-other/a.log'])('rejects a path outside the allowed folder: %s', async (suffix) => {
  const folder = join(scratchFolder(), 'logs');
  const path = folder + suffix;
  const more = { plugin_metadata: [{ id: 'file-logger', path }] };
  const { problems, send } = await startRoute({ 'file-logger': { path } }, more, allowing(folder));
  const refusal = {
    severity: 'error',
    field: expect.stringMatching(/path$/),
    cause: expect.stringContaining('allowed_files'),
  };
  expect(problems()).toMatchObject([refusal, refusal]);
  expect((await send()).status).toBe(503);
});

it('does not write through a symbolic link', async () => {
  const [folder, outside] = [scratchFolder(), join(scratchFolder(), 'target')];
  symlinkSync(outside, join(folder, 'a.log'));
  const { send, engine } = await startRoute({ 'file-logger': { path: join(folder, 'a.log') } }, {}, allowing(folder));
  await send();
  await expect.poll(() => tally(engine.metrics, 'failed')).toBe(1);
  expect(existsSync(outside)).toBe(false);
});

it('rotates a full file, packs it, and keeps only the newest of its own', async () => {
  const others = { '2020-01-01_00-00-00__b.log': '', 'notes__a.log': '' };
  const folder = scratchFolder({ 'a.log': 'old lines\n', '2020-01-01_00-00-00__a.log': '', ...others });
  const path = join(folder, 'a.log');
  const rotation = { 'log-rotate': { max_size: 5, max_kept: 1, enable_compression: true, timeout: 60_000 } };
  const { send, engine } = await startRoute({ 'file-logger': { path, log_format } }, {}, allowing(folder, rotation));
  await send('/new');
  await engine.close(1000);
  expect(readFileSync(path, 'utf8')).toBe(line('/new'));
  const names = readdirSync(folder).sort();
  expect(names).toEqual([
    '2020-01-01_00-00-00__b.log',
    expect.stringMatching(/^[\d_-]{21}a\.log\.tar\.gz$/),
    'a.log',
    'notes__a.log',
  ]);
  const tar = gunzipSync(readFileSync(join(folder, names[1])));
  expect([tar.length, tar.toString('latin1', 257, 262), tar.toString('latin1', 512, 523)]).toEqual([
    2048,
    'ustar',
    'old lines\n\0',
  ]);
});

it('lets one of several threads rotate when the interval has ended, and none before', async () => {
  const folder = scratchFolder({ 'old.log': 'x', 'new.log': 'y' });
  utimesSync(join(folder, 'old.log'), 0, 0);
  const host = { shared: openSharedState(createSharedMemory({ counters: 2 ** 14 }), 0), log: recordingLog() };
  const settings = { interval: 10 ** 9, max_kept: 5, max_size: -1, enable_compression: false, timeout: 1 };
  const rotators = [0, 1, 2].map(() => new Rotator(settings, host));
  await Promise.all(
    rotators.flatMap((one) => ['old.log', 'new.log'].map((name) => one.rotateIfDue(join(folder, name)))),
  );
  await Promise.all(rotators.map((one) => one.settled()));
  expect(readdirSync(folder).sort()).toEqual([expect.stringMatching(/__old\.log$/), 'new.log']);
  expect(host.log.lines).toEqual([]);
});
