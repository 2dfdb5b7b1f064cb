// A whole list, asked for page by page.
import type { KindInfo } from '../model/api-kind.ts';
import type { CallOptions, KubeClient, KubeObject, Selection } from './client.ts';
import { hasStatus } from './errors.ts';

export const PAGE_SIZE = 500;
/** Waiting for a page is worth it for as long as its token lasts, which is 5 minutes by default. */
const TIMES: CallOptions = { timeoutMs: 60_000, patienceMs: 300_000 };

export interface Listed<T> {
  items: T[];
  resourceVersion: string;
}

const isTooLarge = (error: unknown): boolean => hasStatus(error, 0) && error.reason === 'TooLarge';

export class Pager {
  readonly #client: KubeClient;
  readonly #kind: KindInfo;
  readonly #options: Selection & CallOptions;
  #pageSize: number;

  constructor(client: KubeClient, kind: KindInfo, options: Selection & CallOptions, pageSize = PAGE_SIZE) {
    this.#client = client;
    this.#kind = kind;
    this.#options = { ...TIMES, ...options };
    this.#pageSize = pageSize;
  }

  /** The items of one moment. Only what `keep` returns outlives its page. */
  async list<T>(keep: (item: KubeObject) => T): Promise<Listed<T>> {
    const items: T[] = [];
    let next: string | undefined;
    for (;;) {
      try {
        const page = await this.#client.list(this.#kind, { ...this.#options, limit: this.#pageSize, continue: next });
        for (const item of page.items) items.push(keep(item));
        if (page.continue === undefined) return { items, resourceVersion: page.resourceVersion };
        next = page.continue;
      } catch (error) {
        if (next !== undefined && hasStatus(error, 410)) return this.#listAtOnce(keep, error);
        if (!isTooLarge(error) || this.#pageSize === 1) throw error;
        this.#pageSize = Math.ceil(this.#pageSize / 4);
      }
    }
  }

  /** Where a token has expired between two pages, it may well do so on every try. One reply needs none. */
  async #listAtOnce<T>(keep: (item: KubeObject) => T, expiry: unknown): Promise<Listed<T>> {
    const page = await this.#client.list(this.#kind, this.#options).catch((error: unknown) => {
      throw isTooLarge(error) ? expiry : error;
    });
    if (page.continue !== undefined) throw expiry;
    return { items: page.items.map(keep), resourceVersion: page.resourceVersion };
  }
}
