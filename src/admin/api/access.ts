import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { AddressSet } from '../../sdk/addresses.ts';

export type Role = 'admin' | 'viewer';

export interface AccessOptions {
  adminKeys: readonly string[];
  viewerKeys: readonly string[];
  /** Addresses and ranges. Empty admits all. */
  allow: readonly string[];
}

const digest = (key: string): Buffer => createHash('sha256').update(key).digest();

/** nginx reads an underscore in a header's name as a dash, and so APISIX takes both. */
export const keyIn = ({ headers }: IncomingMessage): unknown => headers['x-api-key'] ?? headers.x_api_key;

/** Who may call the Admin API. */
export class Access {
  readonly #keys: { role: Role; digest: Buffer }[];
  readonly #allowed: AddressSet | undefined;

  constructor({ adminKeys, viewerKeys, allow }: AccessOptions) {
    const as = (role: Role, keys: readonly string[]): { role: Role; digest: Buffer }[] =>
      keys.map((key) => ({ role, digest: digest(key) }));
    this.#keys = [...as('viewer', viewerKeys), ...as('admin', adminKeys)];
    this.#allowed = allow.length > 0 ? new AddressSet(allow) : undefined;
  }

  /** Judged by the peer's address. Forwarded headers are not trusted. */
  admits({ socket }: IncomingMessage): boolean {
    return this.#allowed?.has(socket.remoteAddress ?? '') ?? true;
  }

  /** Compares digests, and all of them, so that the time tells nothing of any key. */
  roleOf(request: IncomingMessage): Role | undefined {
    const given = keyIn(request);
    if (typeof given !== 'string' || given === '') return undefined;
    const offered = digest(given);
    return this.#keys.filter((key) => timingSafeEqual(key.digest, offered)).at(-1)?.role;
  }
}
