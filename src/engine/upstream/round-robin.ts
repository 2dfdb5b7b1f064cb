interface Weighted {
  readonly weight: number;
}

/** Gives each item its share of the picks, evenly spread. An item of weight 0 is picked only if it is alone. */
export class WeightedRoundRobin<Item extends Weighted> {
  readonly #items: readonly Item[];
  /** Absent when all weights are equal, and the items simply take turns. */
  readonly #credits: Float64Array | undefined;
  #turn: number;

  /** `turn` carries the position over from an earlier list, so that changes do not favour the first item. */
  constructor(items: readonly Item[], turn = 0) {
    this.#items = items.length === 1 ? items : items.filter((item) => item.weight > 0);
    const isEven = this.#items.every((item) => item.weight === this.#items[0]?.weight);
    this.#credits = isEven ? undefined : new Float64Array(this.#items.length);
    this.#turn = turn;
  }

  get turn(): number {
    return this.#turn;
  }

  pick(isUsable?: (item: Item) => boolean): Item | undefined {
    const items = this.#items;
    if (this.#credits !== undefined) return this.#pickByCredit(this.#credits, isUsable);
    for (let tries = items.length; tries > 0; tries--) {
      const at = this.#turn % items.length;
      this.#turn = at + 1;
      const item = items[at];
      if (item !== undefined && (isUsable === undefined || isUsable(item))) return item;
    }
    return undefined;
  }

  #pickByCredit(credits: Float64Array, isUsable: ((item: Item) => boolean) | undefined): Item | undefined {
    let richest = -1;
    let most = Number.NEGATIVE_INFINITY;
    let paid = 0;
    for (let at = 0; at < credits.length; at++) {
      const item = this.#items[at];
      if (item === undefined || isUsable?.(item) === false) continue;
      const credit = (credits[at] ?? 0) + item.weight;
      credits[at] = credit;
      paid += item.weight;
      if (credit > most) {
        richest = at;
        most = credit;
      }
    }
    if (richest < 0) return undefined;
    credits[richest] = most - paid;
    return this.#items[richest];
  }
}
