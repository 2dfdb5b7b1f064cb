// The status of an Ingress: Portico's addresses.
import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../base/json.ts';
import { itemsOf, member } from '../../translate/core/values.ts';
import type { Addresses, StatusFormat, StatusInput, StatusUpdater } from './format.ts';

export const loadBalancerIn = (status: unknown): unknown[] =>
  itemsOf(member(member(status, 'loadBalancer'), 'ingress'));

const addressesFor = ({ state, addresses }: StatusInput): Addresses | undefined =>
  state.facts?.ingressAddresses ?? addresses;

class AddressUpdater implements StatusUpdater {
  /** The last addresses of ours that the object has had. Only these are ever taken back. */
  #published: Addresses | undefined;

  patch(status: unknown, input: StatusInput): JsonObject | undefined {
    const [{ isReleased }, addresses] = [input, addressesFor(input)];
    const present = loadBalancerIn(status);
    if (isReleased || !addresses?.length)
      return isDeepStrictEqual(present, this.#published) ? { loadBalancer: { ingress: null } } : undefined;
    if (!isDeepStrictEqual(present, addresses)) return { loadBalancer: { ingress: addresses } };
    // Noted on every replica, since any of them may be the leader when they are to be taken back.
    this.#published = addresses;
    return undefined;
  }

  onWritten(_stored: unknown, input: StatusInput): void {
    const addresses = addressesFor(input);
    if (!input.isReleased) this.#published = addresses?.length ? addresses : undefined;
  }
}

export const loadBalancerStatus: StatusFormat = {
  showsProblems: false,
  showsAddresses: true,
  createUpdater: () => new AddressUpdater(),
};
