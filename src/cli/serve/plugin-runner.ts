// Starts the plugin runner, keeps it running, and ends it with this process.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../../base/logger.ts';
import { RUNNER_CONF_SECONDS } from '../../base/plugin-runner.ts';
import { within } from '../../base/timers.ts';
import type { PluginRunner } from '../settings/plugin-runner.ts';

const BACK_OFF = { first: 100, longest: 10_000 };
const START_TIME = 30_000;
const STOP_TIME = 1000;
const LONGEST_LINE = 4096;

function logLines(output: Readable, log: Logger): void {
  let rest = '';
  const write = (line: string): void => {
    if (line !== '') log.warn({ line: line.slice(0, LONGEST_LINE) }, 'the plugin runner wrote');
  };
  output.setEncoding('utf8').on('end', () => write(rest));
  output.on('data', (text: string) => {
    const lines = (rest + text).split('\n');
    rest = lines.pop()?.slice(0, LONGEST_LINE) ?? '';
    for (const line of lines) write(line);
  });
}

class Supervisor {
  /** How often the runner has ended or failed to start. */
  exits = 0;
  readonly #command: readonly string[];
  readonly #socket: string;
  readonly #log: Logger;
  #child: ChildProcess | undefined;
  #restart: NodeJS.Timeout | undefined;
  #backOff = BACK_OFF.first;
  #isStopping = false;

  constructor(command: readonly string[], socket: string, log: Logger) {
    this.#command = command;
    this.#socket = socket;
    this.#log = log;
  }

  start(): void {
    const [program = '', ...args] = this.#command;
    const startedAt = performance.now();
    // Portico's own variables may hold the Admin API's keys.
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('PORTICO_'));
    const env = {
      ...Object.fromEntries(inherited),
      APISIX_LISTEN_ADDRESS: `unix:${this.#socket}`,
      APISIX_CONF_EXPIRE_TIME: String(RUNNER_CONF_SECONDS),
    };
    try {
      // In a process group of its own, so that a signal also reaches what a wrapper script has started.
      const child = spawn(program, args, { env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
      this.#child = child;
      child.on('error', ({ message }) => this.#onExit(startedAt, message));
      child.on('exit', (code, signal) => this.#onExit(startedAt, signal ?? `status ${code}`));
      for (const output of [child.stdout, child.stderr]) logLines(output, this.#log);
    } catch (error) {
      this.#onExit(startedAt, String(error));
    }
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    clearTimeout(this.#restart);
    this.signal('SIGTERM');
    if (this.#child) await within(STOP_TIME, once(this.#child, 'close'));
  }

  signal(name: NodeJS.Signals): void {
    try {
      if (this.#child?.pid) process.kill(-this.#child.pid, name);
    } catch {
      // The group is empty.
    }
  }

  #onExit(startedAt: number, cause: string): void {
    this.signal('SIGKILL');
    this.#child = undefined;
    this.exits++;
    if (this.#isStopping) return;
    if (performance.now() - startedAt > BACK_OFF.longest) this.#backOff = BACK_OFF.first;
    this.#log.error({ cause, restartMs: this.#backOff }, 'the plugin runner ended');
    clearTimeout(this.#restart);
    this.#restart = setTimeout(() => this.start(), this.#backOff);
    this.#backOff = Math.min(this.#backOff * 2, BACK_OFF.longest);
  }
}

function isListening(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = connect({ path }, () => resolve(Boolean(probe.destroy()))).on('error', () => resolve(false));
  });
}

/** Resolves once the runner listens, so that a new replica does not refuse what the others serve. Gives its `stop`. */
export async function startPluginRunner(
  { command, socket, privateFolder }: PluginRunner,
  log: Logger,
): Promise<() => Promise<void> | undefined> {
  const supervisor = command && new Supervisor(command, socket, log);
  if (privateFolder) mkdirSync(privateFolder, { mode: 0o700 });
  process.once('exit', () => {
    supervisor?.signal('SIGKILL');
    if (privateFolder) rmSync(privateFolder, { recursive: true, force: true });
  });
  supervisor?.start();
  for (const deadline = performance.now() + START_TIME; !(await isListening(socket)); await sleep(50)) {
    // A broken runner must not keep every other route from serving.
    if (performance.now() < deadline && !supervisor?.exits) continue;
    log.error({ socket }, 'the plugin runner is not listening, so its routes fail until it does');
    break;
  }
  return () => supervisor?.stop();
}
