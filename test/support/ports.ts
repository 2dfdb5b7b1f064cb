// Ports for programs that cannot be told to pick their own.
import { once } from 'node:events';
import { createServer } from 'node:net';

// Below the range from which the kernel picks, so that no other socket takes one between the look and its use.
const FIRST_PORT = 12_000;
const BLOCK = 100;
const BLOCKS = 200;

let block: Promise<number> | undefined;
let handedOut = 0;

async function bind(port: number) {
  const server = createServer().listen(port, '127.0.0.1').unref();
  return once(server, 'listening').then(
    () => server,
    () => undefined,
  );
}

/** A process owns a block for as long as it listens on the block's first port. */
async function claimBlock(): Promise<number> {
  for (let tried = 0; tried < BLOCKS; tried++) {
    const first = FIRST_PORT + ((process.pid + tried) % BLOCKS) * BLOCK;
    if (await bind(first)) return first;
  }
  throw new Error('no block of ports is free');
}

export async function freePort(): Promise<number> {
  block ??= claimBlock();
  const first = await block;
  for (let tried = 1; tried < BLOCK; tried++) {
    const port = first + 1 + (handedOut++ % (BLOCK - 1));
    const server = await bind(port);
    if (server) return once(server.ref().close(), 'close').then(() => port);
  }
  throw new Error('no port is free');
}
