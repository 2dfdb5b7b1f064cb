// Real servers for a test file: each on loopback and a free port, with its files in a folder of its own.
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../../support/ports.ts';

const PATIENCE_MS = 90_000;

export { freePort };

function isListening(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1');
    socket.on('error', () => resolve(false));
    socket.on('connect', () => resolve(Boolean(socket.destroy())));
  });
}

/**
 * Runs a program from PATH and waits until it listens on `port`. `prepare` may write files to `folder`, and returns
 * the arguments. The caller must call `stop`.
 */
export async function startProgram(
  name: string,
  prepare: (place: { port: number; folder: string }) => string[] | Promise<string[]>,
  chosenPort?: number,
) {
  const port = chosenPort ?? (await freePort());
  const folder = mkdtempSync(join(tmpdir(), `portico-${name}-`));
  // Debian keeps servers where an ordinary user's PATH does not look.
  const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  const child = spawn(name, await prepare({ port, folder }), { cwd: folder, env });
  let output = '';
  let failure: string | undefined;
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output = (output + chunk).slice(-4000);
    });
  }
  child.on('error', (error) => {
    failure = error.code === 'ENOENT' ? 'is not installed, or not on PATH' : error.message;
  });
  const closed = new Promise<void>((resolve) =>
    child.on('close', (code) => {
      failure ??= `ended with status ${code}`;
      resolve();
    }),
  );
  const stop = async () => {
    child.kill('SIGKILL');
    await closed;
    rmSync(folder, { recursive: true, force: true });
  };
  for (const deadline = Date.now() + PATIENCE_MS; !(await isListening(port)); await sleep(50)) {
    if (failure === undefined && Date.now() < deadline) continue;
    const message = `${name} ${failure ?? 'did not start listening'}\n${output}`;
    await stop();
    throw new Error(message);
  }
  return { port, folder, stop };
}
