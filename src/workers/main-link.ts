import type { ProcessLink } from '../engine/process-link.ts';
import type { ThreadRequest } from './protocol.ts';

/** A serving thread's way to what only the main thread has. */
export class MainLink implements ProcessLink {
  readonly #post: (request: ThreadRequest) => void;
  readonly #listeners = new Set<(line: string) => void>();
  #scraping: Promise<string> | undefined;
  #settle: ((text: string | undefined) => void) | undefined;

  constructor(post: (request: ThreadRequest) => void) {
    this.#post = post;
  }

  /** Calls that overlap share one answer. */
  scrape(): Promise<string> {
    this.#scraping ??= new Promise((resolve, reject) => {
      this.#settle = (text) => (text === undefined ? reject(new Error('the scrape failed')) : resolve(text));
      this.#post('scrape');
    });
    return this.#scraping;
  }

  onScraped(text: string | undefined): void {
    this.#scraping = undefined;
    this.#settle?.(text);
  }

  hearLog(listener: (line: string) => void): () => void {
    this.#listeners.add(listener);
    this.#post('hear-log');
    return () => {
      if (this.#listeners.delete(listener) && this.#listeners.size === 0) this.#post('stop-hearing-log');
    };
  }

  onLogText(text: string): void {
    for (const line of text.split('\n')) if (line !== '') for (const listener of this.#listeners) listener(line);
  }
}
