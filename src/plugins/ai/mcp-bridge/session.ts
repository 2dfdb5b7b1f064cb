// One client's stream of events, and the process behind it.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { PassThrough, type Readable } from 'node:stream';
import { type Logger, messageOf } from '../../../sdk/index.ts';
import { sseEvent } from '../framing/sse.ts';
import { LinesToEvents } from './lines.ts';
import type { Server } from './schema.ts';

export const LONGEST_MESSAGE = 4 * 1024 * 1024;
const PATH = '/usr/local/bin:/usr/bin:/bin';
const GRACE_MS = 2000;

const asNotification = (content: string): string =>
  JSON.stringify({ jsonrpc: '2.0', method: 'notifications/stderr', params: { content } });

export class Session {
  /** A client that reads slowly slows the process. */
  readonly events = new PassThrough();
  /** Rejects if the program cannot be run. */
  readonly started: Promise<unknown>;
  /** The process is gone. */
  readonly exited: Promise<void>;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #log: Logger;
  readonly #idle: NodeJS.Timeout;
  readonly #outputs: Readable[] = [];
  #isRunning: boolean;
  #killer: NodeJS.Timeout | undefined;

  constructor(server: Server, endpoint: string, log: Logger) {
    const { command, args, cwd, env } = server;
    // In a group of its own, so that what it starts can be ended with it.
    const child = spawn(command, args, { cwd, env: { PATH, ...env }, detached: true });
    this.#child = child;
    this.#log = log;
    this.#isRunning = child.pid !== undefined;
    this.#idle = setTimeout(() => this.stop(), server.idle_timeout * 1000).unref();
    this.started = once(child, 'spawn');
    this.exited = new Promise((resolve) => child.on('error', () => resolve()).on('exit', () => resolve()));
    child.on('exit', (code, signal) => this.#onExit(code ?? signal));
    if (!this.#isRunning) return;
    // A process that has closed its input takes no more messages, which `send` reports.
    child.stdin.on('error', () => {});
    this.events.write(sseEvent(endpoint, 'endpoint').bytes);
    this.#forward(child.stdout, (line) => line)
      .on('data', () => this.#idle.refresh())
      .on('end', () => this.#finish());
    if (server.forward_stderr) this.#forward(child.stderr, asNotification);
    else child.stderr.on('error', () => {}).resume();
  }

  /** False if the process is too far behind, or takes no input. */
  send(line: string): boolean {
    const { stdin } = this.#child;
    if (!stdin.writable || stdin.writableLength > LONGEST_MESSAGE) return false;
    this.#idle.refresh();
    stdin.write(`${line}\n`);
    return true;
  }

  /** Keeps proxies on the way from timing out, and finds a client that has vanished. */
  sendHeartbeat(): void {
    if (this.events.writable && !this.events.writableNeedDrain) this.events.write(':\n\n');
  }

  /** Ends the stream and the process. What the process has yet to say is dropped. */
  stop(): void {
    this.#finish();
    for (const pipe of this.#child.stdio ?? []) pipe?.destroy();
  }

  #forward(output: Readable, dataOf: (line: string) => string): Readable {
    const lines = new LinesToEvents(dataOf);
    const onError = (error: unknown): void => {
      this.#log.warn({ cause: messageOf(error) }, "an MCP server's output could not be passed on");
      this.stop();
    };
    output.on('error', onError).pipe(lines.on('error', onError)).pipe(this.events, { end: false });
    this.#outputs.push(lines);
    return lines;
  }

  #finish(): void {
    clearTimeout(this.#idle);
    for (const output of this.#outputs) output.unpipe().destroy();
    this.events.end();
    if (!this.#isRunning || this.#killer) return;
    this.#signal('SIGTERM');
    this.#killer = setTimeout(() => this.#signal('SIGKILL'), GRACE_MS);
  }

  #onExit(cause: number | string | null): void {
    if (cause !== 0 && cause !== 'SIGTERM') this.#log.warn({ cause }, 'an MCP server ended');
    clearTimeout(this.#killer);
    this.#signal('SIGKILL');
    this.#isRunning = false;
  }

  #signal(signal: NodeJS.Signals): void {
    const { pid } = this.#child;
    try {
      if (pid !== undefined) process.kill(-pid, signal);
    } catch {
      // The group is empty.
    }
  }
}
