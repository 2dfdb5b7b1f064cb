import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { automaticWorkerCount } from '../../src/workers/cpu-count.ts';
import { scratchFolder } from '../support/portico.ts';

const v1 = (quota) => ({ 'cpu/cpu.cfs_quota_us': `${quota}\n`, 'cpu/cpu.cfs_period_us': '100000\n' });

it.each([
  ['v2, rounded up', '0::/', { 'cpu.max': '250000 100000\n' }, 64, 3],
  ['v2, under one core', '0::/', { 'cpu.max': '10000 100000\n' }, 64, 1],
  ['v2, on an ancestor', '0::/a/b', { 'a/cpu.max': '200000 100000\n', 'a/b/cpu.max': 'max 100000\n' }, 64, 2],
  ["v1, with the host's path", '3:cpuset:/\n2:cpu,cpuacct:/kubepods/x', v1(400000), 64, 4],
  ['v1, no limit', '2:cpu:/', v1(-1), 6, 6],
  ['fewer cores than the limit', '2:cpu:/', v1(400000), 2, 2],
  ['no cgroup, many cores', '', {}, 64, 8],
])('%s', (_name, membership, files, cores, expected) => {
  const root = scratchFolder();
  const write = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  };
  write('proc/self/cgroup', `${membership}\n`);
  for (const [path, text] of Object.entries(files)) write(join('sys/fs/cgroup', path), text);
  expect(automaticWorkerCount(root, cores)).toBe(expected);
});
