// Follows the Dockerfile in a temporary folder, and runs the result as process 1 under the image's user.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { containerCommand } from './image/container.ts';
import { buildImage, type Stage } from './image/dockerfile.ts';

const RUN_TIME = 120_000;
const scratch = mkdtempSync(join(tmpdir(), 'portico-image-'));
const backend = createServer();

interface Running {
  exited: Promise<unknown[]>;
  /** Process 1, by its id on this machine. */
  pid: number;
  /** Reads the log up to the next entry with this message, and returns that. */
  logged(message: string): Promise<Record<string, string>>;
  /** False once it has exited. */
  signal(name: NodeJS.Signals): boolean;
}

async function inContainer(
  image: Stage,
  args: string[],
  options: { variables?: Record<string, string>; mounts?: Record<string, string> },
  use: (running: Running) => Promise<void>,
): Promise<void> {
  const [program = '', ...rest] = containerCommand({
    ...image,
    mounts: options.mounts,
    variables: { ...image.variables, ...options.variables },
    command: [...image.entrypoint, ...args],
    isInit: true,
  });
  const parent = spawn(program, rest);
  const exited = once(parent, 'exit');
  const lines = createInterface(parent.stderr)[Symbol.asyncIterator]();
  let pid = 0;
  while (pid === 0) {
    await sleep(20);
    if (parent.exitCode !== null) assert.fail(`the container did not start: ${(await lines.next()).value}`);
    pid = Number(execFileSync('sh', ['-c', `pgrep -P ${parent.pid} || true`], { encoding: 'utf8' }));
  }
  const signal = (name: NodeJS.Signals): boolean => existsSync(`/proc/${pid}`) && process.kill(pid, name);
  async function logged(message: string): Promise<Record<string, string>> {
    for (;;) {
      const { value: line = `the log ended before "${message}"` } = await lines.next();
      assert.match(line, /^\{"level":"info"/);
      if (JSON.parse(line).msg === message) return JSON.parse(line);
    }
  }
  const deadline = setTimeout(signal, RUN_TIME, 'SIGKILL');
  try {
    await use({ exited, pid, logged, signal });
  } finally {
    clearTimeout(deadline);
    signal('SIGKILL');
    await exited;
  }
}

function checkContents({ root, directory }: Stage): void {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const has = (path: string): boolean => existsSync(join(root, directory, path));
  assert.deepEqual(
    Object.keys(packages).filter((path) => packages[path].dev && has(path)),
    [],
  );
  // Most of them load only when a route needs them, so serving would not show that trimming broke one.
  const imports = Object.keys(packages[''].dependencies).map((name) => `await import('${name}');`);
  execFileSync(process.execPath, ['--input-type=module', '--eval', imports.join('')], { cwd: join(root, directory) });
  console.log(`image: ${execFileSync('du', ['-sh', '--apparent-size', '.'], { cwd: join(root, directory) })}`.trim());
}

async function checkServing(image: Stage): Promise<void> {
  await once(backend.listen(0, '127.0.0.1'), 'listening');
  const address = backend.address();
  assert(address !== null && typeof address === 'object');
  const route = { id: 'all', uri: '/*', upstream: { nodes: { [`127.0.0.1:${address.port}`]: 1 } } };
  const mounts = { '/routes.json': join(scratch, 'routes.json') };
  writeFileSync(mounts['/routes.json'], JSON.stringify({ routes: [route] }));
  const variables = {
    ...Object.fromEntries(['HTTP', 'HTTPS', 'STATUS'].map((name) => [`PORTICO_${name}`, '127.0.0.1:0'])),
    PORTICO_MANIFESTS: '/routes.json',
    PORTICO_CONTROL: 'off',
    PORTICO_WORKERS: '2',
  };
  await inContainer(image, image.defaultArguments, { variables, mounts }, async ({ exited, pid, logged, signal }) => {
    let entry = await logged('listening');
    while (entry.listener !== 'http') entry = await logged('listening');
    await logged('ready');
    const status = readFileSync(`/proc/${pid}/status`, 'utf8');
    assert.match(status, /^NSpid:.*\t1$/m);
    assert.match(status, /^Uid:\t[1-9]/m);
    assert.match(status, /^CapEff:\t0+$/m);

    const reply = fetch(`http://${entry.address}/`);
    const held = new Promise<ServerResponse>((resolve) => backend.once('request', (_, response) => resolve(response)));
    const response = await Promise.race([
      held,
      reply.then(({ status }) => assert.fail(`answered ${status} by itself`)),
    ]);
    signal('SIGTERM');
    await logged('stopping');
    response.end('finished');
    assert.equal(await (await reply).text(), 'finished');
    assert.deepEqual(await exited, [0, null]);
  });
}

/** The kernel drops a signal that process 1 does not handle, and `check` has no handler of its own. */
function checkInterrupting(image: Stage): Promise<void> {
  return inContainer(image, ['check', '-'], {}, async ({ exited, signal }) => {
    const isOver = exited.then(() => true);
    while (!(await Promise.race([isOver, sleep(500, false)]))) signal('SIGTERM');
    assert.deepEqual(await exited, [143, null]);
  });
}

try {
  const image = buildImage('.', scratch);
  checkContents(image);
  await checkServing(image);
  await checkInterrupting(image);
  console.log(`image: builds, serves as ${image.user} on a read-only root, and stops on SIGTERM as process 1`);
} finally {
  backend.close().closeAllConnections();
  rmSync(scratch, { recursive: true });
}
