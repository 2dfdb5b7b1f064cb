// Carries a client's message from the thread that received it to the thread that has its session.
import { randomUUID } from 'node:crypto';
import { BroadcastChannel } from 'node:worker_threads';
import { objectOf } from '../json.ts';

const ANSWER_MS = 10_000;

const channelNamed = (name: string): BroadcastChannel => new BroadcastChannel(`portico/mcp-bridge/${name}`).unref();

function postOnce(name: string, message: unknown): void {
  const channel = channelNamed(name);
  channel.postMessage(message);
  channel.close();
}

const dataOf = (event: unknown): unknown => objectOf(event).data;

/** `accept` says whether there was room for the line. Returns a function that closes the mailbox. */
export function openMailbox(session: string, accept: (line: string) => boolean): () => void {
  const channel = channelNamed(session);
  channel.onmessage = (event): void => {
    const { line, replyTo } = objectOf(dataOf(event));
    if (typeof line === 'string' && typeof replyTo === 'string') postOnce(replyTo, accept(line));
  };
  return () => channel.close();
}

/** Whether the session took the line. Nothing if it did not answer. */
export function deliver(session: string, line: string): Promise<boolean | undefined> {
  const replyTo = randomUUID();
  const answers = channelNamed(replyTo);
  return new Promise((resolve) => {
    const settle = (isTaken?: boolean): void => {
      clearTimeout(timer);
      answers.close();
      resolve(isTaken);
    };
    const timer = setTimeout(settle, ANSWER_MS);
    answers.onmessage = (event): void => settle(dataOf(event) === true);
    postOnce(session, { line, replyTo });
  });
}
