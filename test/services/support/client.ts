import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

/** Runs a program from PATH to its end. It fails only if the program cannot start. */
export async function runClient(name: string, args: string[], { cwd = undefined, input = '' } = {}) {
  const child = spawn(name, args, { cwd, stdio: ['pipe', 'pipe', 'ignore'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  child.stdin.on('error', () => {}).end(input);
  const [chunks, [code]] = await Promise.all([child.stdout.toArray(), once(child, 'close')]);
  return { stdout: Buffer.concat(chunks).toString(), code };
}
