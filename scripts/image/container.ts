// What a container runtime does, with util-linux: a read-only root of its own, volumes, and a user that is not root.
import { chmodSync, existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

interface Container {
  /** A folder with the image's files. Mount points are added to it, and stay empty outside the container. */
  root: string;
  /** Read-only paths of this machine, by their path inside. */
  mounts?: Record<string, string>;
  /** Paths inside that get an empty, writable folder. */
  scratch?: string[];
  /** `UID:GID`. */
  user: string;
  directory: string;
  variables: Record<string, string>;
  command: string[];
  /** Makes the command process 1, as a child of the process that is started. Otherwise it is that process. */
  isInit?: boolean;
}

/** This machine's Node and system folders stand for the base image. */
export const BASE_PATH = '/opt/node:/usr/local/bin:/usr/bin:/bin';
const SYSTEM = ['/usr', '/bin', '/lib', '/lib64', '/etc/hosts', '/etc/ld.so.cache'];
const KERNEL = ['/dev', '/proc', '/sys'];

const quoted = (words: string[]): string => words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');

/** In a user namespace, there is no other user to become. */
const hasAllUsers = (): boolean =>
  process.getuid?.() === 0 && readFileSync('/proc/self/uid_map', 'utf8').includes('4294967295');

function mountPoint(root: string, path: string, isFolder: boolean): string {
  const point = join(root, path);
  mkdirSync(isFolder ? point : dirname(point), { recursive: true });
  if (!isFolder) writeFileSync(point, '');
  return point;
}

/** Returns the program and the arguments that start the container. */
export function containerCommand({ root, mounts, scratch = [], isInit, ...image }: Container): string[] {
  const [, uid, gid] = /^([1-9]\d*):(\d+)$/.exec(image.user) ?? [];
  if (!uid || !gid) throw new Error(`the user must be UID:GID and not root, but is "${image.user}"`);
  chmodSync(root, 0o755);
  const system = Object.fromEntries(SYSTEM.filter(existsSync).map((path) => [path, path]));
  const readOnly = Object.entries({ ...system, '/opt/node/node': process.execPath, ...mounts });
  const become = hasAllUsers() ? [`--setuid=${uid}`, `--setgid=${gid}`] : [`--map-user=${uid}`, `--map-group=${gid}`];
  const variables = Object.entries(image.variables).map(([name, value]) => `${name}=${value}`);
  const enter = ['unshare', `--root=${root}`, `--wd=${image.directory}`, ...become];
  const steps = [
    ['mount', '--bind', root, root],
    ...KERNEL.map((path) => ['mount', '--rbind', path, mountPoint(root, path, true)]),
    ...readOnly.map(([path, from]) => [
      'mount',
      '-o',
      'rbind,ro',
      from,
      mountPoint(root, path, statSync(from).isDirectory()),
    ]),
    ...scratch.map((path) => ['mount', '-t', 'tmpfs', 'scratch', mountPoint(root, path, true)]),
    ['mount', '-o', 'remount,bind,ro', root],
    ['exec', ...enter, '/usr/bin/env', '-i', ...variables, ...image.command],
  ];
  const asRoot = process.getuid?.() === 0 ? [] : ['--map-root-user'];
  const asInit = isInit ? ['--pid', '--fork'] : [];
  return ['unshare', '--mount', ...asRoot, ...asInit, 'sh', '-ec', steps.map(quoted).join('\n')];
}
