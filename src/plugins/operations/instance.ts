// What identifies this process. Every thread computes the same values.
import { createHash } from 'node:crypto';
import { hostname } from 'node:os';

export const BOOT_TIME = Math.floor(performance.timeOrigin / 1000);

/** In the shape of a UUID. */
export function instanceId(): string {
  const digest = createHash('sha256').update(`${hostname()} ${process.pid} ${BOOT_TIME}`).digest('hex');
  return digest.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*$/, '$1-$2-4$3-8$4-$5');
}
