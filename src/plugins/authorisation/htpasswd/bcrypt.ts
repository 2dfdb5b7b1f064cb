// bcrypt takes tens of milliseconds at a time, so it runs on a thread of its own, which ends when it idles.
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';

const IDLE_MS = 30_000;
const PROGRAM = `
const { parentPort, workerData } = require('node:worker_threads');
const { compareSync } = require(workerData);
parentPort.on('message', ([password, hash]) => parentPort.postMessage(compareSync(password, hash)));`;

interface Thread {
  worker: Worker;
  /** The thread replies in the order of the requests. */
  waiting: { resolve(matches: boolean): void; reject(error: unknown): void }[];
}

let current: Thread | undefined;

function start(): Thread {
  const workerData = createRequire(import.meta.url).resolve('bcryptjs');
  const thread: Thread = { worker: new Worker(PROGRAM, { eval: true, workerData, execArgv: [] }), waiting: [] };
  const end = (error?: unknown): void => {
    if (current === thread) current = undefined;
    for (const { reject } of thread.waiting.splice(0)) reject(error);
    void thread.worker.terminate();
  };
  const idle = setTimeout(() => thread.waiting.length === 0 && end(), IDLE_MS).unref();
  thread.worker.on('error', end).on('message', (matches: unknown) => {
    thread.waiting.shift()?.resolve(matches === true);
    idle.refresh();
  });
  thread.worker.unref();
  return thread;
}

export function matchesBcrypt(password: string, hash: string): Promise<boolean> {
  current ??= start();
  const { worker, waiting } = current;
  return new Promise((resolve, reject) => {
    waiting.push({ resolve, reject });
    worker.postMessage([password, hash]);
  });
}
