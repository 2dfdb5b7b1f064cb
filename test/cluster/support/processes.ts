import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../../support/ports.ts';

const START_TIMEOUT_MS = 110_000;

export const freePorts = (count: number) => Promise.all(Array.from({ length: count }, freePort));

/** Resolves to standard output. Rejects with standard error in the message, and `stdout` and `stderr` as members. */
export function run(program: string, args: string[], env: object, input = ''): Promise<string> {
  return new Promise((resolve, reject) => {
    const options = { env: { ...process.env, ...env }, maxBuffer: 256 * 1024 * 1024, timeout: 300_000 };
    const child = execFile(program, args, options, (error, stdout, stderr) => {
      if (error) reject(Object.assign(error, { stdout, stderr }));
      else resolve(stdout);
    });
    // A program that fails early closes its input; its exit tells why.
    child.stdin.on('error', () => {}).end(input);
  });
}

/** Starts a server and waits until `isReady`. Resolves to a function that kills it. */
export async function startDaemon(program: string, args: string[], logFile: string, isReady: () => Promise<boolean>) {
  const log = openSync(logFile, 'a');
  const child = spawn(program, args, { stdio: ['ignore', log, log] });
  closeSync(log);
  await once(child, 'spawn');
  const exited = once(child, 'exit');
  const killNow = () => child.kill('SIGKILL');
  process.once('exit', killNow);
  const kill = async () => {
    process.off('exit', killNow);
    killNow();
    await exited;
  };

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!(await isReady().catch(() => false))) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await kill();
      throw new Error(`${program} did not start:\n${readFileSync(logFile, 'utf8').slice(-4000)}`);
    }
    await sleep(100);
  }
  return kill;
}
