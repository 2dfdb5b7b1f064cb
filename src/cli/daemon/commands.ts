// `start`, `stop`, `quit`, `reload`, `restart` and `test`. Each gives its exit code.
import { spawn } from 'node:child_process';
import { closeSync, createReadStream, fstatSync, mkdirSync, openSync, rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { isObject, messageOf, parseJson } from '../../base/json.ts';
import { printable } from '../terminal.ts';
import { ask } from './channel.ts';
import { nodeArguments, testInChild } from './child.ts';
import { ACCESS_LOG, ERROR_LOG, LOGS_FOLDER, PID_FILE } from './files.ts';

const MOST_SHOWN = 50;
const NOT_RUNNING = 'Portico is not running here';

function say(stream: NodeJS.WriteStream, ...texts: string[]): void {
  for (const line of texts.flatMap((text) => text.split('\n'))) stream.write(`${printable(line)}\n`);
}

/** Shows the warnings and errors of a start. A line that is not JSON is why the process ended. */
async function showLog(start: number): Promise<void> {
  let shown = 0;
  for await (const line of createInterface(createReadStream(ERROR_LOG, { start }))) {
    const entry = parseJson(line);
    if (!isObject(entry)) say(process.stderr, line);
    else if ((entry.level === 'warn' || entry.level === 'error') && shown++ < MOST_SHOWN) {
      const parts = [entry.level, entry.at, entry.msg, entry.object, entry.field, entry.cause, entry.line];
      say(process.stderr, parts.filter(Boolean).join(': '));
    }
  }
}

export async function start(args: readonly string[]): Promise<number> {
  const running = await ask('status');
  if (running) throw new Error(`it is already running here, as process ${running.pid}`);
  mkdirSync(LOGS_FOLDER, { recursive: true });
  const [access, errors] = [openSync(ACCESS_LOG, 'a', 0o640), openSync(ERROR_LOG, 'a', 0o640)];
  const { size } = fstatSync(errors);
  const child = spawn(process.execPath, nodeArguments('background', args), {
    detached: true,
    stdio: ['ignore', access, errors, 'ipc'],
  });
  for (const descriptor of [access, errors]) closeSync(descriptor);
  const failure = await new Promise<number | undefined>((resolve, reject) => {
    child.on('message', () => resolve(undefined));
    child.on('exit', (code) => resolve(code || 1)).on('error', reject);
  });
  if (child.connected) child.disconnect();
  child.unref();
  await showLog(size);
  if (failure === undefined)
    say(process.stdout, `Portico is ready, as process ${child.pid}. Its logs are in ${LOGS_FOLDER}/`);
  else say(process.stderr, `Portico did not start. See ${ERROR_LOG}`);
  return failure ?? 0;
}

export async function stop(request: 'stop' | 'quit'): Promise<number> {
  const answer = await ask(request);
  if (!answer) rmSync(PID_FILE, { force: true });
  say(process.stdout, answer ? 'Portico has stopped' : NOT_RUNNING);
  return 0;
}

function refuse(cause: string): number {
  say(process.stderr, cause, 'Portico keeps serving with its earlier settings');
  return 1;
}

export async function reload(): Promise<number> {
  const answer = await ask('reload');
  if (!answer) throw new Error('it is not running here; use "portico start"');
  if (answer.failure !== undefined) return refuse(answer.failure);
  say(process.stdout, ...answer.lines, 'Portico has reloaded');
  return 0;
}

/** With no flags, it keeps those of the running process. */
export async function restart(given: readonly string[]): Promise<number> {
  const running = await ask('status');
  if (!running) return start(given);
  const args = given.length > 0 ? given : running.args;
  try {
    await testInChild(args);
  } catch (error) {
    return refuse(messageOf(error));
  }
  await stop('quit');
  return start(args);
}

export async function test(command: Command): Promise<number> {
  const { loadDaemonSettings, NO_MANIFESTS } = await import('./settings.ts');
  const settings = await loadDaemonSettings(command);
  const paths = settings.manifests.filter((path) => path !== NO_MANIFESTS);
  (await import('../serve/traffic.ts')).checkTrafficSettings(settings);
  return (await import('../check/files.ts')).checkFiles(paths, settings);
}
