// Installs Portico outside the checkout, from a tarball and from a git URL, and serves a request with each.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';

const SERVE_TIME = 120_000;
const { name, version } = JSON.parse(readFileSync('package.json', 'utf8'));
const scratch = mkdtempSync(join(tmpdir(), 'portico-package-'));

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }).trim();
}

function tarball(): string {
  const printed = run('.', 'npm', 'pack', '--silent', '--pack-destination', scratch);
  return join(scratch, printed.split('\n').at(-1) ?? '');
}

/** A repository of the working tree, so that what is checked need not be committed. */
function gitUrl(): string {
  const repository = join(scratch, 'repository');
  const files = run('.', 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files.filter(existsSync)) cpSync(file, join(repository, file));
  run(repository, 'git', 'init', '--quiet');
  run(repository, 'git', 'add', '--all');
  run(repository, 'git', '-c', 'user.name=check', '-c', 'user.email=check@example.com', 'commit', '-qm', 'Check');
  return `git+${pathToFileURL(repository)}`;
}

async function checkServing(project: string, binary: string, backendPort: number): Promise<void> {
  const route = { id: 'all', uri: '/*', upstream: { nodes: { [`127.0.0.1:${backendPort}`]: 1 } } };
  writeFileSync(join(project, 'routes.json'), JSON.stringify({ routes: [route] }));
  const listeners = ['http', 'https', 'status'].flatMap((flag) => [`--${flag}`, '127.0.0.1:0']);
  const flags = ['--manifests', 'routes.json', '--workers', '2', '--control', 'off', ...listeners];
  const portico = spawn(binary, ['serve', ...flags], { cwd: project, timeout: SERVE_TIME });
  const exited = once(portico, 'exit');
  try {
    const addresses = new Map<string, string>();
    for await (const line of createInterface(portico.stderr)) {
      assert.match(line, /^\{"level":"info"/);
      const entry = JSON.parse(line);
      if (entry.msg === 'listening') addresses.set(entry.listener, entry.address);
      if (entry.msg === 'ready') break;
    }
    assert.equal(await (await fetch(`http://${addresses.get('http')}/path`)).text(), 'backend saw /path');
    assert.match(await (await fetch(`http://${addresses.get('status')}/metrics`)).text(), /^portico_workers 2$/m);
  } finally {
    portico.kill();
  }
  assert.deepEqual(await exited, [0, null]);
}

async function checkInstall(label: string, source: string, backendPort: number): Promise<void> {
  const project = join(scratch, label);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  run(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  const binary = join(project, 'node_modules/.bin/portico');
  assert.equal(run(project, binary, '--version'), version);
  writeFileSync(
    join(project, 'sdk.js'),
    `import { definePlugin } from '${name}/sdk'; console.log(typeof definePlugin);`,
  );
  assert.equal(run(project, process.execPath, 'sdk.js'), 'function');
  await checkServing(project, binary, backendPort);
  console.log(`${label}: installs, serves and exports the SDK`);
}

const backend = createServer((request, response) => response.end(`backend saw ${request.url}`));
await once(backend.listen(0, '127.0.0.1'), 'listening');
try {
  const address = backend.address();
  assert(address !== null && typeof address === 'object');
  await checkInstall('tarball', tarball(), address.port);
  await checkInstall('git', gitUrl(), address.port);
} finally {
  backend.close();
  rmSync(scratch, { recursive: true });
}
