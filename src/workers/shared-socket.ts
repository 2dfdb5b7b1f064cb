// One bound socket for several listeners. Node has no public API for this.
import { spawn } from 'node:child_process';
import { lookup } from 'node:dns/promises';
import net from 'node:net';
import { getSystemErrorName } from 'node:util';
import type { Address } from '../base/address.ts';

/** Node's wrapper of a descriptor. Unlike a `net.Server`, it never accepts. */
export interface SocketHandle {
  readonly fd: number;
  getsockname(into: object): number;
  close(): void;
}

declare module 'node:net' {
  /** What `node:cluster` binds with. A number is an error. */
  const _createServerHandle: ((host: string, port: number, family: number) => SocketHandle | number) | undefined;
}

declare module 'node:child_process' {
  interface ChildProcess {
    send(message: number, handle: SocketHandle): boolean;
    on(event: 'message', listener: (message: unknown, handle: SocketHandle | undefined) => void): this;
  }
}

const ECHO = `process.on('message', (count, handle) => { while (count-- > 0) process.send(0, handle); });`;
const ECHO_TIME = 60_000;

function systemError(errno: number): Error {
  const code = getSystemErrorName(errno);
  return Object.assign(new Error(code), { code });
}

function bindTo(host: string, port: number, family: number): SocketHandle {
  const handle = net._createServerHandle?.(host, port, family);
  if (handle === undefined) throw new Error('this Node cannot share a socket between threads');
  if (typeof handle === 'number') throw systemError(handle);
  // libuv keeps EADDRINUSE back until the socket is next used.
  const errno = handle.getsockname({});
  if (errno === 0) return handle;
  handle.close();
  throw systemError(errno);
}

export async function bindSocket({ host, port }: Address): Promise<SocketHandle> {
  // Given no host, Node tries `::` and then `0.0.0.0`.
  if (host === undefined) return bindTo('', port, 4);
  const { address, family } = await lookup(host);
  return bindTo(address, port, family);
}

/**
 * New descriptors for the socket, since a thread that ends closes the one that it listened on. Node has no `dup`,
 * but a descriptor that comes back from another process is a new one. Whoever listens on one owns it.
 */
export function duplicate(socket: SocketHandle, count: number): Promise<SocketHandle[]> {
  return new Promise((resolve, reject) => {
    const copies: SocketHandle[] = [];
    const child = spawn(process.execPath, ['-e', ECHO], {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      env: { ...process.env, NODE_OPTIONS: '' },
      timeout: ECHO_TIME,
    });
    child.on('message', (_message: unknown, copy: SocketHandle | undefined) => {
      if (copy && copies.push(copy) === count) child.kill('SIGKILL');
    });
    child.on('error', reject).on('exit', () => {
      if (copies.length === count) return resolve(copies);
      for (const copy of copies) copy.close();
      reject(new Error('the process that duplicates the socket ended early'));
    });
    child.send(count, socket);
  });
}
