// Starts programs on a chosen core, and reads what they use from /proc.
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** The proxy has one core to itself. The load generator and the backend share the other. */
export const PROXY_CORE = '0';
export const LOAD_CORE = '1';

export const scratch = mkdtempSync(join(tmpdir(), 'portico-bench-'));
const children = new Set<ChildProcess>();

process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(scratch, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

// A machine's OpenSSL configuration can make the clients choose a curve that costs ten times the usual one.
process.env.OPENSSL_CONF = '/dev/null';

export function scratchFile(name: string, content: string | Buffer): string {
  const path = join(scratch, name);
  writeFileSync(path, content);
  return path;
}

export function start(cores: string, command: string[], options: SpawnOptions = {}): ChildProcess {
  const child = spawn('taskset', ['-c', cores, ...command], { stdio: ['ignore', 'ignore', 'inherit'], ...options });
  children.add(child);
  return child.on('exit', () => children.delete(child));
}

export async function stop(child: ChildProcess): Promise<void> {
  if (children.has(child) && child.kill('SIGKILL')) await once(child, 'exit');
}

export async function outputOf(cores: string, command: string[]): Promise<string> {
  const child = start(cores, command, { stdio: ['ignore', 'pipe', 'inherit'] });
  const [chunks, [code]] = await Promise.all([child.stdout?.toArray(), once(child, 'exit')]);
  if (code !== 0) throw new Error(`${command[0]} ended with ${code}`);
  return chunks?.join('') ?? '';
}

const givenPorts = new Set<number>();

/** Never the same twice, since a port may be given out some time before it is bound. */
export async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = server.address();
  await once(server.close(), 'close');
  const port = typeof address === 'object' && address ? address.port : 0;
  if (givenPorts.has(port)) return freePort();
  givenPorts.add(port);
  return port;
}

export async function until(what: string, holds: () => Promise<boolean>): Promise<void> {
  for (const deadline = Date.now() + 120_000; !(await holds().catch(() => false)); await sleep(10)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
  }
}

export function untilListening(port: number): Promise<void> {
  return until(`port ${port}`, async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    return socket.destroy().destroyed;
  });
}

/** User and system time of all of the process's threads. */
export function cpuMicroseconds({ pid }: ChildProcess): number {
  const threads = `/proc/${pid}/task`;
  const nanoseconds = (id: string): number => Number.parseInt(readFileSync(`${threads}/${id}/schedstat`, 'utf8'), 10);
  return readdirSync(threads).reduce((sum, id) => sum + nanoseconds(id), 0) / 1000;
}

export function openFiles({ pid }: ChildProcess): number {
  return readdirSync(`/proc/${pid}/fd`).length;
}

export function residentMegabytes({ pid }: ChildProcess): number {
  return (Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024) / 1e6;
}
