import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';

/** Each thread holds the whole table, so a pod with no limit on a large node must not get one for every core. */
export const MOST_AUTOMATIC_WORKERS = 8;

function read(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

/** Version 2 writes `max` for no limit, and version 1 writes -1. */
function limitIn(folder: string): number {
  const written =
    read(join(folder, 'cpu.max')) ||
    `${read(join(folder, 'cpu.cfs_quota_us'))} ${read(join(folder, 'cpu.cfs_period_us'))}`;
  const [quota = 0, period = 0] = written.trim().split(/\s+/).map(Number);
  return quota > 0 && period > 0 ? quota / period : Number.POSITIVE_INFINITY;
}

/** The least limit, in cores, of this process's cgroup and its ancestors. */
function cgroupLimit(root: string): number {
  let least = Number.POSITIVE_INFINITY;
  for (const [, controllers = '', path = '/'] of read(join(root, 'proc/self/cgroup')).matchAll(
    /^\d+:(.*?):(\/.*)$/gm,
  )) {
    if (controllers !== '' && !controllers.split(',').includes('cpu')) continue;
    const mount = join(root, 'sys/fs/cgroup', controllers === '' ? '' : 'cpu');
    // In a container the path may be the host's, while the mount's top is the container's own group.
    for (let group = path; ; group = dirname(group)) {
      least = Math.min(least, limitIn(join(mount, group)));
      if (group === '/') break;
    }
  }
  return least;
}

export function automaticWorkerCount(root = '/', cores = availableParallelism()): number {
  return Math.min(Math.ceil(cgroupLimit(root)), cores, MOST_AUTOMATIC_WORKERS);
}
