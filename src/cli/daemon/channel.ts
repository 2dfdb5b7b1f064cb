// Commands reach the background process through its Unix socket. A pid may pass to another program; a socket cannot.
import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { isObject, messageOf, parseJson } from '../../base/json.ts';
import type { Written } from '../../base/schema.ts';
import { validate } from '../../base/validate.ts';
import { SOCKET } from './files.ts';

const REQUESTS = ['status', 'reload', 'stop', 'quit'] as const;
export type DaemonRequest = (typeof REQUESTS)[number];

const lines = { type: 'array', items: { type: 'string' } } as const;
const answerSchema = {
  type: 'object',
  properties: { pid: { type: 'integer' }, args: lines, lines, failure: { type: 'string' } },
  required: ['pid', 'args', 'lines'],
} as const;

/** `args` are the flags that it was started with, and `lines` are for the user. */
export type DaemonAnswer = Written<typeof answerSchema>;

const MOST_CONNECTIONS = 16;
const ANSWER_MS = 120_000;
const NOBODY_LISTENS = new Set<unknown>(['ENOENT', 'ECONNREFUSED']);

/** Gives nothing if no Portico runs here. After `stop` and `quit`, it resolves once the process has gone. */
export function ask(request: DaemonRequest): Promise<DaemonAnswer | undefined> {
  return new Promise((resolve, reject) => {
    let text = '';
    const socket = connect(SOCKET).setEncoding('utf8');
    socket.setTimeout(ANSWER_MS, () => socket.destroy(new Error(`no answer within ${ANSWER_MS / 1000} s`)));
    socket.on('data', (chunk) => {
      text += chunk;
      socket.setTimeout(0);
    });
    socket.on('error', (error) => {
      if (isObject(error) && NOBODY_LISTENS.has(error.code)) resolve(undefined);
      else reject(new Error(`${SOCKET}: ${error.message}`));
    });
    socket.on('close', () => {
      const answer = validate(answerSchema, parseJson(text));
      if (answer.ok) resolve(answer.value);
      else reject(new Error(`${SOCKET}: the process gave no answer`));
    });
    socket.write(request);
  });
}

/** Throws if another Portico runs here. `handle` gives lines for the user. */
export async function answerRequests(
  args: string[],
  handle: (request: DaemonRequest) => Promise<string[]>,
): Promise<void> {
  const running = await ask('status');
  if (running) throw new Error(`it is already running here, as process ${running.pid}`);
  const server = createServer((socket) => {
    socket.on('error', () => {});
    socket.once('data', async (chunk) => {
      const request = REQUESTS.find((name) => name === chunk.toString());
      if (!request) return void socket.destroy();
      const answer: DaemonAnswer = { pid: process.pid, args, lines: [] };
      try {
        answer.lines = await handle(request);
      } catch (error) {
        answer.failure = messageOf(error);
      }
      socket.write(JSON.stringify(answer));
      if (request !== 'stop' && request !== 'quit') socket.end();
    });
  });
  server.maxConnections = MOST_CONNECTIONS;
  rmSync(SOCKET, { force: true });
  await once(server.listen(SOCKET), 'listening');
  chmodSync(SOCKET, 0o600);
}
