// Idle TCP connections, kept by `setkeepalive`.
import { timerMs } from '../../../sdk/internal.ts';
import type { TcpConnection } from './connection.ts';

const MOST_IDLE = 1024;

interface Idle {
  readonly connection: TcpConnection;
  readonly timer: NodeJS.Timeout;
}

/** Each is oldest first. */
const pools = new Map<string, Idle[]>();
let idleCount = 0;

function remove(name: string, idle: Idle): TcpConnection {
  const others = (pools.get(name) ?? []).filter((other) => other !== idle);
  if (others.length > 0) pools.set(name, others);
  else pools.delete(name);
  idleCount--;
  clearTimeout(idle.timer);
  idle.connection.onActivity = undefined;
  return idle.connection;
}

export function takeIdle(name: string): TcpConnection | undefined {
  const newest = pools.get(name)?.at(-1);
  if (newest === undefined) return undefined;
  newest.connection.reuses++;
  return remove(name, newest);
}

/** The connection is closed after `idleMs`, when the peer sends or closes, or when `size` newer ones are kept. */
export function keepIdle(name: string, connection: TcpConnection, idleMs: number, size: number): void {
  const [oldest] = pools.get(name) ?? [];
  if (oldest && (pools.get(name)?.length ?? 0) >= size) remove(name, oldest).close();
  if (idleCount >= MOST_IDLE || size < 1) {
    connection.close();
    return;
  }
  const drop = (): void => remove(name, idle).close();
  const idle: Idle = { connection, timer: setTimeout(drop, timerMs(idleMs)).unref() };
  connection.onActivity = drop;
  pools.set(name, [...(pools.get(name) ?? []), idle]);
  idleCount++;
}
