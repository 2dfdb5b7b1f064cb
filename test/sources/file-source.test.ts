import { appendFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FileSource } from '../../src/sources/files/source.ts';
import { FolderWatchers } from '../../src/sources/files/watchers.ts';
import { documents, recordingCache, recordingLog, scratchFolder, serviceYaml } from './support.ts';

const NEVER = 3_600_000;

/** Polling is off unless asked for, so that only the watches can make a test pass. */
async function serve(paths, { timing = {}, namespaces = [] } = {}) {
  const recorded = recordingCache();
  const log = recordingLog();
  const source = new FileSource({
    paths,
    namespaces,
    cache: recorded.cache,
    log,
    timing: { pollMs: NEVER, ...timing },
  });
  onTestFinished(() => source.stop());
  await source.start();
  const port = (name) => recorded.cache.get(`Service/default/${name}`)?.spec.ports[0].port;
  return { ...recorded, port, logged: () => log.lines.join('\n') };
}

test('sets only what changed, in one turn', async () => {
  const { root, replace } = scratchFolder();
  replace('a.yaml', documents(serviceYaml('same'), serviceYaml('edited'), serviceYaml('gone')));
  const { turns } = await serve([root], { timing: { cutShortMs: NEVER } });
  replace('a.yaml', documents(serviceYaml('edited', 81), `${serviceYaml('same')}# note\n`, serviceYaml('new')));
  await expect
    .poll(() => turns[1])
    .toEqual(['~Service/default/edited', '+Service/default/new', '-Service/default/gone']);
});

test('follows a single file through renames and writes in place', async () => {
  const { path, replace, write } = scratchFolder();
  write('one', serviceYaml('a'));
  const { port } = await serve([path('one')]);
  for (const [index, save] of [replace, replace, write, write].entries()) {
    save('one', serviceYaml('a', 81 + index));
    await expect.poll(() => port('a')).toBe(81 + index);
  }
});

test('follows nested folders as they come and go', async () => {
  const { root, path, write } = scratchFolder();
  const { port, names } = await serve([root]);
  for (const number of [1, 2]) {
    write('x/y/a.yml', serviceYaml('a', number));
    await expect.poll(() => port('a')).toBe(number);
  }
  rmSync(path('x'), { recursive: true });
  await expect.poll(names).toEqual([]);
});

test.each(['mount', 'mount/a.yaml'])('follows %s when a ConfigMap volume swaps its links', async (given) => {
  const { path, write } = scratchFolder();
  const publish = (number) => {
    write(`mount/..v${number}/a.yaml`, serviceYaml('a', number));
    symlinkSync(`..v${number}`, path('mount/..data_tmp'));
    renameSync(path('mount/..data_tmp'), path('mount/..data'));
    rmSync(path(`mount/..v${number - 1}`), { recursive: true, force: true });
  };
  publish(1);
  symlinkSync('..data/a.yaml', path('mount/a.yaml'));
  const { port, logged } = await serve([path(given)]);
  for (const number of [2, 3]) {
    publish(number);
    await expect.poll(() => port('a')).toBe(number);
  }
  expect(logged()).toBe('');
});

test('keeps serving while its folder is gone, and follows it when it is back', async () => {
  const { path, write } = scratchFolder();
  write('up/m/a.yaml', serviceYaml('a'));
  const { names, logged } = await serve([path('up/m')], { timing: { missingMs: 0 } });
  rmSync(path('up'), { recursive: true });
  await expect.poll(logged).toContain('no such file or folder');
  expect(names()).toEqual(['a']);
  for (const name of ['b', 'c', 'd']) {
    rmSync(path('up'), { recursive: true, force: true });
    write(`up/m/${name}.yaml`, serviceYaml(name));
    await expect.poll(names).toEqual([name]);
  }
});

test('keeps the last good objects of a file that stops parsing, and of an object that is rejected', async () => {
  const { root, replace } = scratchFolder();
  replace('a.yaml', documents(serviceYaml('a'), serviceYaml('b')));
  const { port, logged } = await serve([root]);
  replace('a.yaml', documents(serviceYaml('a', 81), 'kind: [half\n'));
  await expect.poll(logged).toMatch(/a\.yaml:10: not valid YAML/);
  expect([port('a'), port('b')]).toEqual([80, 80]);
  replace('a.yaml', documents(serviceYaml('a', 82), serviceYaml('b', 82).replace('v1', 'v2')));
  await expect.poll(() => port('a')).toBe(82);
  expect(port('b')).toBe(80);
});

test('does not believe a save that is still under way', async () => {
  const { root, path, write } = scratchFolder();
  const whole = (number) => documents(serviceYaml('a'), serviceYaml('b', number));
  write('a.yaml', whole(8080));
  const { port, changes } = await serve([root], { timing: { cutShortMs: NEVER, emptiedMs: NEVER } });
  for (const [index, part] of ['', serviceYaml('a', 81), whole(8080).slice(0, -3)].entries()) {
    write('a.yaml', part);
    write('marker.yaml', serviceYaml('marker', index));
    await expect.poll(() => port('marker')).toBe(index);
  }
  appendFileSync(path('a.yaml'), '81\n');
  await expect.poll(() => port('b')).toBe(8081);
  expect(changes.slice(2).filter((change) => !change.endsWith('marker'))).toEqual(['~Service/default/b']);
});

test('believes a shortened file once it stays so', async () => {
  const { root, write } = scratchFolder();
  write('a.yaml', documents(serviceYaml('a'), serviceYaml('b')));
  const { names } = await serve([root], { timing: { cutShortMs: 50, emptiedMs: 50 } });
  write('a.yaml', serviceYaml('a'));
  await expect.poll(names).toEqual(['a']);
  write('a.yaml', '');
  await expect.poll(names).toEqual([]);
});

test('a renamed file changes nothing, and the loser of a repeat takes over', async () => {
  const { root, path, write } = scratchFolder();
  write('z.yaml', serviceYaml('a', 2));
  const { port, changes, logged } = await serve([root]);
  renameSync(path('z.yaml'), path('y.yaml'));
  write('a.yaml', serviceYaml('a', 1));
  await expect.poll(logged).toMatch(/a\.yaml:1: Service\/default\/a: is defined again at .*y\.yaml:1/);
  expect(changes).toEqual(['+Service/default/a']);
  rmSync(path('y.yaml'));
  await expect.poll(() => port('a')).toBe(1);
});

test('polls where the file system sends no events', async () => {
  const follow = vi.spyOn(FolderWatchers.prototype, 'follow').mockReturnValue(false);
  onTestFinished(() => follow.mockRestore());
  const { root, write } = scratchFolder();
  const { names } = await serve([root], { timing: { pollMs: 20 } });
  write('a.yaml', serviceYaml('a'));
  await expect.poll(names, { timeout: 40_000 }).toEqual(['a']);
});

test('leaves out other namespaces, but not objects that have none', async () => {
  const { root, write } = scratchFolder();
  write('a.yaml', documents(serviceYaml('in', 80, 'shop'), serviceYaml('out'), 'routes: [{id: r}]\n'));
  expect((await serve([root], { namespaces: ['shop'] })).names()).toEqual(['in', 'r']);
});

test('refuses to start on a path that does not exist', async () => {
  await expect(serve([scratchFolder().path('nope')])).rejects.toThrow(/nope: no such file or folder/);
});
