// The built `portico` as a process of its own. Run `npm run build` first.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { parseJson } from '../../src/base/json.ts';
import { type Sent, send } from './client.ts';

export const BINARY = join(import.meta.dirname, '../../dist/cli/main.js');

const DEFAULTS = {
  PORTICO_HTTP: '127.0.0.1:0',
  PORTICO_HTTPS: 'off',
  PORTICO_STATUS: '127.0.0.1:0',
  PORTICO_CONTROL: 'off',
  PORTICO_WORKERS: '1',
};

/** A folder with these files, until the test ends. */
export function scratchFolder(files: Record<string, string> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'portico-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

/** Runs a command to its end. */
export async function runPortico(args: string[], { env = {}, input = '', cwd = undefined } = {}) {
  const child = spawn(process.execPath, [BINARY, ...args], { cwd, env: { ...process.env, ...DEFAULTS, ...env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  child.stdin.on('error', () => {}).end(input);
  const text = async (stream) => Buffer.concat(await stream.toArray()).toString();
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  return { stdout, stderr, code };
}

export interface PorticoOptions {
  /** YAML text, one document or a list of them. Without it, `args` or `env` must name a source. */
  documents?: unknown;
  /** Flags of `serve`. They win over the defaults: one worker, free loopback ports, `--https off`, `--control off`. */
  args?: string[];
  env?: Record<string, string | undefined>;
  /** A program and its arguments to run instead of `portico serve`. It must become that process. */
  command?: string[];
  /** False returns at once, for a Portico that will not be ready yet. */
  wait?: boolean;
  /** False leaves `stop` to the caller, as in `beforeAll`. */
  stopWithTest?: boolean;
}

/** `portico serve`, ready, until the test ends. */
export async function startPortico(options: PorticoOptions) {
  const { documents, args = [], env, command, wait = true, stopWithTest = true } = options;
  const folder = mkdtempSync(join(tmpdir(), 'portico-'));
  const file = join(folder, 'objects.yaml');
  /** Replaces all documents. They serve a moment later, so poll. */
  const apply = (next) => {
    const list = typeof next === 'string' ? [next] : [next].flat(2).map((one) => JSON.stringify(one));
    writeFileSync(join(folder, 'next'), list.join('\n---\n'));
    renameSync(join(folder, 'next'), file);
  };
  if (documents !== undefined) apply(documents);

  const source = documents === undefined ? [] : ['--manifests', file];
  const [program, ...words] = command ?? [process.execPath, BINARY, 'serve', ...source, ...args];
  const child = spawn(program, words, { env: { ...process.env, ...DEFAULTS, ...env } });
  /** The exit code, once all output has been read. */
  const exited = once(child, 'close').then(([code]) => code);
  const stop = async (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    child.stdout.resume();
    child.stderr.resume();
    const code = await exited;
    rmSync(folder, { recursive: true, force: true });
    return code;
  };
  if (stopWithTest) onTestFinished(async () => void (await stop('SIGKILL')));

  /** By the name of the listener's flag. */
  const ports: Record<string, number> = {};
  /** Parsed entries. A line that is not JSON is `{ text }`. */
  const logs = [];
  const accessLines: string[] = [];
  createInterface(child.stdout).on('line', (line) => accessLines.push(line));
  const ready = new Promise<void>((resolve, reject) => {
    createInterface(child.stderr).on('line', (text) => {
      const entry = parseJson(text) ?? { text };
      logs.push(entry);
      if (entry.msg === 'listening') ports[entry.listener] = Number(entry.address.split(':').at(-1));
      if (entry.msg === 'ready') resolve();
    });
    exited.then((code) => reject(new Error(`portico exited with ${code}: ${JSON.stringify(logs.slice(-5))}`)));
  });
  ready.catch(() => {});
  if (wait) await ready;

  const status = (path: string) => send(ports.status, path);
  return {
    child,
    file,
    ports,
    logs,
    accessLines,
    ready,
    exited,
    apply,
    stop,
    status,
    logged: (message: string) => logs.filter(({ msg }) => msg === message),
    send: (sent: Sent | string = {}) => send(typeof sent !== 'string' && sent.tls ? ports.https : ports.http, sent),
    /** The value of one series, such as `portico_requests_total{code="200"}`. */
    async metric(series: string) {
      const line = (await status('/metrics')).body.split('\n').find((one) => one.startsWith(`${series} `));
      return line === undefined ? undefined : Number(line.slice(series.length));
    },
  };
}
