import type { HeaderList } from '../../sdk/headers.ts';
import type { BodySink, BodySource } from '../io/body.ts';
import type { StreamedBody } from './request-body.ts';

/** What an upload is waiting for. `backend-replying` follows its end. */
export type UploadState = 'client-sending' | 'backend-reading' | 'backend-replying';

/** Hears how an upload is going, so that a timeout blames the side that is late. */
export interface UploadWatcher {
  /** The reply has begun, so the body will not be sent again. */
  readonly isAnswered: boolean;
  onUpload(state: UploadState): void;
  /** Gives those that may go to the backend. */
  screenTrailers(trailers: HeaderList): HeaderList | undefined;
  /** Called in place of the sink's `onBodyError`, so it must abort the request to the backend. */
  onUploadFailed(error: Error): void;
}

/** One reading of a request body from its start, for one attempt. Discarding it leaves the client alone. */
export class Upload implements BodySource {
  readonly #body: StreamedBody;
  readonly #keptBytes: number;
  readonly #watcher: UploadWatcher | undefined;
  #state: 'paused' | 'flowing' | 'closed' = 'paused';
  #sink: BodySink | undefined = undefined;
  #index = 0;

  /** The body can be read again until more than `keptBytes` of it have arrived. */
  constructor(body: StreamedBody, keptBytes: number, watcher?: UploadWatcher) {
    this.#body = body;
    this.#keptBytes = keptBytes;
    this.#watcher = watcher;
  }

  start(sink: BodySink): void {
    if (this.#state === 'closed') return;
    this.#sink = sink;
    this.#body.handTo(this);
    this.resume();
  }

  resume(): void {
    if (this.#state !== 'paused' || this.#sink === undefined) return;
    this.#state = 'flowing';
    if (this.onArrival()) this.#body.pull();
  }

  discard(): void {
    this.#state = 'closed';
    if (this.#body.reader === this) this.#body.reader = undefined;
  }

  onArrival(): boolean {
    const body = this.#body;
    const sink = this.#sink;
    const watcher = this.#watcher;
    if (sink === undefined) return false;
    if (body.failure !== undefined) {
      this.discard();
      if (watcher) watcher.onUploadFailed(body.failure);
      else sink.onBodyError(body.failure);
    }
    while (this.#state === 'flowing') {
      const chunk = body.take(this.#index, watcher?.isAnswered ? 0 : this.#keptBytes);
      if (chunk !== undefined) this.#index++;
      if (body.state === 'ended' && this.#index === body.count) {
        this.discard();
        watcher?.onUpload('backend-replying');
        sink.onBodyEnd(chunk, body.trailers && watcher?.screenTrailers(body.trailers));
      } else if (chunk === undefined) {
        watcher?.onUpload('client-sending');
        return true;
      } else if (!sink.onBodyData(chunk) && this.#state === 'flowing') {
        this.#state = 'paused';
        watcher?.onUpload('backend-reading');
      }
      if (chunk !== undefined && sink.hasLetGo) body.onSent(chunk);
    }
    return false;
  }
}
