// The process that `portico start` leaves running.
import { rmSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { messageOf } from '../../base/json.ts';
import { type Serving, serve } from '../serve/serve.ts';
import { answerRequests, type DaemonRequest } from './channel.ts';
import { PID_FILE, SOCKET } from './files.ts';
import { reload } from './reload.ts';
import { loadDaemonSettings } from './settings.ts';

export async function runInBackground(command: Command, args: string[]): Promise<void> {
  const settings = await loadDaemonSettings(command);
  let serving: Serving | undefined;
  let reloading: Promise<string[]> | undefined;
  let isQuitting = false;

  async function reloadOnce(): Promise<string[]> {
    if (!serving || isQuitting) throw new Error(`it is still ${isQuitting ? 'stopping' : 'starting'}`);
    if (reloading) throw new Error('another reload is under way');
    const { log } = serving.telemetry;
    try {
      reloading = reload(serving, settings, () => loadDaemonSettings(command), args);
      const lines = await reloading;
      log.info({ notes: lines }, 'reloaded');
      return lines;
    } catch (error) {
      log.error({ cause: messageOf(error) }, 'a reload failed');
      throw error;
    } finally {
      reloading = undefined;
    }
  }

  async function handle(request: DaemonRequest): Promise<string[]> {
    if (request === 'reload') return reloadOnce();
    if (request === 'status' || (request === 'quit' && isQuitting)) return [];
    if (request === 'stop') settings.shutdownTimeout = 0;
    isQuitting = true;
    // Once the answer is written, since a second signal ends the process at once.
    setImmediate(() => process.kill(process.pid, 'SIGTERM'));
    return [];
  }

  await answerRequests(args, handle);
  writeFileSync(PID_FILE, `${process.pid}\n`);
  process.on('exit', () => {
    for (const file of [PID_FILE, SOCKET]) rmSync(file, { force: true });
  });
  process.on('SIGHUP', () => void reloadOnce().catch(() => {}));
  serving = await serve(settings);
  await serving.telemetry.flush();
  // The user may have interrupted `start`.
  process.send?.('ready', () => {});
}
