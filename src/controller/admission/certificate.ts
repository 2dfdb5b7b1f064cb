// The webhook's certificate, from a folder such as a mounted Secret.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';

export interface KeyPair {
  cert: string;
  key: string;
}

/** Polling also sees the swap of symlinks by which the kubelet updates a volume. */
const POLL_INTERVAL = 1000;

/** Rejects unless the two files make a pair. `known` is returned as it is if they still hold it. */
export async function readKeyPair(folder: string, known?: KeyPair): Promise<KeyPair> {
  const read = (name: string): Promise<string> => readFile(join(folder, name), 'utf8');
  const [cert, key] = await Promise.all([read('tls.crt'), read('tls.key')]);
  if (cert === known?.cert && key === known.key) return known;
  // Node takes an empty text to mean that there is none.
  if (cert === '' || key === '') throw new Error(`${cert === '' ? 'tls.crt' : 'tls.key'} is empty`);
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new Error(`tls.crt and tls.key are not a certificate and its key: ${messageOf(error)}`);
  }
  return { cert, key };
}

/** Returns a function that stops it. */
export function followKeyPair(folder: string, first: KeyPair, log: Logger, use: (pair: KeyPair) => void): () => void {
  let current = first;
  let trouble: string | undefined;
  let isStopped = false;
  const timer = setTimeout(async () => {
    try {
      const pair = await readKeyPair(folder, current);
      if (pair !== current) {
        use(pair);
        log.info({}, 'the webhook has a new certificate');
      }
      [current, trouble] = [pair, undefined];
    } catch (error) {
      const cause = messageOf(error);
      if (cause !== trouble && !isStopped) log.warn({ cause }, 'the webhook keeps its last good certificate');
      trouble = cause;
    }
    if (!isStopped) timer.refresh();
  }, POLL_INTERVAL);
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
