import type { ReplyWatcher } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { ResponseOwner } from './response.ts';

const NOTHING = Buffer.alloc(0);
const HTTP2_SCHEMES = ['h2c', 'grpc', 'grpcs'];

/** Shows plugins the backend's reply as it arrives. One that throws is logged and shown no more. */
export class ReplyWatchers {
  readonly #owner: ResponseOwner;
  readonly #watchers = new Set<ReplyWatcher>();

  constructor(owner: ResponseOwner) {
    this.#owner = owner;
  }

  add(watcher: ReplyWatcher): void {
    this.#watchers.add(watcher);
  }

  onHead(status: number, headers: HeaderList, scheme = 'http'): void {
    const hasBody = status !== 204 && status !== 304 && this.#owner.request.method !== 'HEAD';
    const isFramed =
      !hasBody || headers.has('content-length') || headers.has('transfer-encoding') || HTTP2_SCHEMES.includes(scheme);
    this.#tell((watcher) => watcher.onHead(status, headers, isFramed));
  }

  onBody(chunk: Buffer | undefined, last: boolean): void {
    this.#tell((watcher) => watcher.onBody(chunk ?? NOTHING, last));
  }

  #tell(call: (watcher: ReplyWatcher) => void): void {
    for (const watcher of this.#watchers) {
      try {
        call(watcher);
      } catch (error) {
        this.#watchers.delete(watcher);
        this.#owner.logError(error);
      }
    }
  }
}
