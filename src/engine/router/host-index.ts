/** Values by host pattern: an exact name, `*suffix`, or the empty pattern, which takes any host. */
export class HostIndex<Value> {
  readonly #values = new Map<string, Value>();
  readonly #bySuffix = new Map<string, Value>();
  /** How many suffixes have each length, and those lengths from the longest. */
  readonly #suffixCounts = new Map<number, number>();
  #suffixLengths: number[] = [];
  #anyHost: Value | undefined;

  get(pattern: string): Value | undefined {
    if (pattern === '') return this.#anyHost;
    return pattern.startsWith('*') ? this.#bySuffix.get(pattern.slice(1)) : this.#values.get(pattern);
  }

  /** `undefined` removes the pattern. */
  set(pattern: string, value: Value | undefined): void {
    if (pattern === '') {
      this.#anyHost = value;
      return;
    }
    const isWildcard = pattern.startsWith('*');
    const [map, key] = isWildcard ? [this.#bySuffix, pattern.slice(1)] : [this.#values, pattern];
    const sizeBefore = map.size;
    if (value === undefined) map.delete(key);
    else map.set(key, value);
    if (isWildcard) this.#countSuffix(key.length, map.size - sizeBefore);
  }

  values(): Value[] {
    return [...this.#values.values(), ...this.#bySuffix.values(), ...(this.#anyHost ? [this.#anyHost] : [])];
  }

  /** Offers each value that covers the host, the most exact first, until one is taken. */
  search(host: string, seeker: { take(value: Value): boolean }): boolean {
    const exact = this.#values.get(host);
    if (exact !== undefined && seeker.take(exact)) return true;
    for (const length of this.#suffixLengths) {
      const wide = length <= host.length ? this.#bySuffix.get(host.slice(host.length - length)) : undefined;
      if (wide !== undefined && seeker.take(wide)) return true;
    }
    return this.#anyHost !== undefined && seeker.take(this.#anyHost);
  }

  /** The most exact value that covers the host. */
  find(host: string): Value | undefined {
    const exact = this.#values.size > 0 ? this.#values.get(host) : undefined;
    if (exact !== undefined) return exact;
    for (const length of this.#suffixLengths) {
      const wide = length < host.length ? this.#bySuffix.get(host.slice(host.length - length)) : undefined;
      if (wide !== undefined) return wide;
    }
    return this.#anyHost;
  }

  #countSuffix(length: number, change: number): void {
    const count = (this.#suffixCounts.get(length) ?? 0) + change;
    if (count === 0) this.#suffixCounts.delete(length);
    else this.#suffixCounts.set(length, count);
    if (count <= 1) this.#suffixLengths = [...this.#suffixCounts.keys()].sort((a, b) => b - a);
  }
}
