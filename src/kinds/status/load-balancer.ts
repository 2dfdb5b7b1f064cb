// The status of an Ingress: Portico's addresses.
import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../base/json.ts';
import { itemsOf, member } from '../../translate/core/values.ts';
import type { Addresses, StatusFormat, StatusInput, StatusUpdater } from './format.ts';

export const loadBalancerIn = (status: unknown): unknown[] =>
  itemsOf(member(member(status, 'loadBalancer'), 'ingress'));

class AddressUpdater implements StatusUpdater {
  /** The last addresses of ours that the object has had. Only these are ever taken back. */
  #published: Addresses | undefined;

  patch(status: unknown, { isReleased, addresses }: StatusInput): JsonObject | undefined {
    const present = loadBalancerIn(status);
    if (isReleased || !addresses?.length)
      return isDeepStrictEqual(present, this.#published) ? { loadBalancer: { ingress: null } } : undefined;
    if (!isDeepStrictEqual(present, addresses)) return { loadBalancer: { ingress: addresses } };
    // Noted on every replica, since any of them may be the leader when they are to be taken back.
    this.#published = addresses;
    return undefined;
  }

  onWritten(_stored: unknown, { isReleased, addresses }: StatusInput): void {
    if (!isReleased) this.#published = addresses?.length ? addresses : undefined;
  }
}

export const loadBalancerStatus: StatusFormat = {
  showsProblems: false,
  showsAddresses: true,
  createUpdater: () => new AddressUpdater(),
};
