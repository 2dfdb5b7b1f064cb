import { joined } from '../../base/lists.ts';
import { type Candidate, candidateOn, type Routable } from './candidate.ts';
import { HostIndex } from './host-index.ts';
import { HostPaths } from './host-paths.ts';
import { PathIndex } from './path-index.ts';

/** A route's hosts as the router spells them. `key` is the same for the same hosts in any order. */
export interface HostSet {
  readonly names: readonly string[];
  readonly key: string;
}

/** Candidates by host and path. A route's paths are copied to each of its hosts, or filed once for all of them. */
export class HostTable<R extends Routable> extends HostIndex<HostPaths<R>> {
  readonly #shared = new Map<string, PathIndex<Candidate<R>>>();

  /** Returns the copies, for `removeCopies`. */
  addCopies({ names }: HostSet, hostless: readonly Candidate<R>[]): Candidate<R>[] {
    const byHost = names.map((host) => hostless.map((candidate) => candidateOn(host, candidate)));
    const copies = joined(byHost);
    for (const copy of copies) this.#pathsOf(copy.host).add(copy);
    return copies;
  }

  removeCopies(copies: readonly Candidate<R>[]): void {
    for (const copy of copies) {
      this.get(copy.host)?.remove(copy);
      this.#dropIfEmpty(copy.host);
    }
  }

  addShared({ names, key }: HostSet, hostless: readonly Candidate<R>[]): void {
    let index = this.#shared.get(key);
    if (index === undefined) {
      index = new PathIndex();
      this.#shared.set(key, index);
      for (const host of names) this.#pathsOf(host).join(index);
    }
    for (const candidate of hostless) index.add(candidate);
  }

  removeShared({ names, key }: HostSet, hostless: readonly Candidate<R>[]): void {
    const index = this.#shared.get(key);
    for (const candidate of hostless) index?.remove(candidate);
    if (index?.size !== 0) return;
    this.#shared.delete(key);
    for (const host of names) {
      this.get(host)?.leave(index);
      this.#dropIfEmpty(host);
    }
  }

  /** Each once, however many hosts share it. */
  indexes(): PathIndex<Candidate<R>>[] {
    return [...this.values(), ...this.#shared.values()];
  }

  #pathsOf(host: string): HostPaths<R> {
    let paths = this.get(host);
    if (paths === undefined) {
      paths = new HostPaths(host);
      this.set(host, paths);
    }
    return paths;
  }

  #dropIfEmpty(host: string): void {
    if (this.get(host)?.isEmpty) this.set(host, undefined);
  }
}
