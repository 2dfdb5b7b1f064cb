export interface Slotted {
  /** Its place in the list that holds it, or -1. */
  slot: number;
}

/**
 * A set for what comes and goes with each connection or request. A long-lived `Set` leaves its former tables in V8's
 * old generation, where they keep past members alive until a full collection.
 */
export class SlotList<Item extends Slotted> {
  readonly #items: Item[] = [];

  get size(): number {
    return this.#items.length;
  }

  add(item: Item): void {
    if (item.slot < 0) item.slot = this.#items.push(item) - 1;
  }

  delete(item: Item): void {
    if (item.slot < 0) return;
    const last = this.#items.pop();
    if (last !== undefined && last !== item) {
      this.#items[item.slot] = last;
      last.slot = item.slot;
    }
    item.slot = -1;
  }

  /** A copy, so that the list may change meanwhile. */
  select(isWanted: (item: Item) => boolean = () => true): Item[] {
    return this.#items.filter(isWanted);
  }
}
