import { Worker } from 'node:worker_threads';
import { messageOf } from '../base/json.ts';
import type { Logger } from '../base/logger.ts';
import { clearLedgerOf } from '../engine/state/body-ledger.ts';
import { releaseLocksOf } from '../engine/state/memory.ts';
import { ThrottledLog } from '../engine/throttled-log.ts';
import type { Change, Entity } from '../model/entity.ts';
import type { LogRelay } from './log-relay.ts';
import type { LineWriter } from './logger.ts';
import {
  type Answer,
  type CallMessage,
  type CallName,
  HEARTBEAT,
  type Question,
  type ThreadData,
  type ThreadMessage,
  type ThreadRequest,
  UNREAD_CHARACTERS,
  VITALS_BYTES,
} from './protocol.ts';

/** A request's objects die young. V8 gives a third of this to each semi-space. */
const YOUNG_GENERATION_MB = 48;
const ENTITIES_PER_SLICE = 500;
const MOST_OPEN_CALLS = 256;
/** Their callers bound them, and a refusal would leave the thread behind the others. */
const NEVER_REFUSED: readonly CallName[] = ['apply', 'scraped', 'openPort', 'closePort'];
const LONGEST_PRINTED = 8192;

export interface ThreadOptions extends Omit<ThreadData, 'vitals'> {
  /** The module that calls `runServingThread`. */
  entry: URL;
  log: Logger;
  write: LineWriter;
  /** The metrics of the whole process, for a plugin that asks. */
  scrape?: () => Promise<string>;
  logRelay?: LogRelay;
}

interface OpenCall {
  resolve(answer: unknown): void;
  reject(error: Error): void;
}

/** What routes refer to goes first, so that no route is compiled twice. */
function rankOf({ kind }: Entity): number {
  return kind === 'plugin_metadata' || kind === 'listeners' ? 0 : kind === 'routes' || kind === 'stream_routes' ? 2 : 1;
}

/** One serving thread, as the main thread sees it. */
export class ServingThread {
  /** Resolves with the cause once the thread has ended and its locks are free. */
  readonly ended: Promise<string>;
  /** A replacement has that of the thread that it replaces. */
  readonly index: number;
  readonly #worker: Worker;
  readonly #vitals = new Int32Array(new SharedArrayBuffer(VITALS_BYTES));
  readonly #calls = new Map<number, OpenCall>();
  /** Changes that wait for the batch before them. Only the latest for an entity is kept, which bounds them. */
  readonly #waiting = new Map<string, Change>();
  #nextBatch: Promise<void> | undefined;
  #lastBatch: Promise<void> | undefined;
  #lastCallId = 0;
  #cause: string | undefined;

  constructor({ entry, log, write, scrape, logRelay, ...data }: ThreadOptions) {
    const worker = new Worker(entry, {
      workerData: { ...data, vitals: this.#vitals } satisfies ThreadData,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
      stdout: true,
      stderr: true,
    });
    this.index = data.index;
    this.#worker = worker;
    // What a plugin prints would otherwise land in the middle of other lines.
    const printed = new ThrottledLog(log, { worker: data.index });
    const textOf = (chunk: Buffer): string => chunk.toString('utf8', 0, LONGEST_PRINTED).trimEnd();
    worker.stdout.on('data', (chunk) => printed.info({ text: textOf(chunk) }, 'a worker printed'));
    worker.stderr.on('data', (chunk) => printed.warn({ text: textOf(chunk) }, 'a worker printed'));
    worker.on('message', (message: ThreadMessage) => {
      if (message.type === 'request') void this.#answer(message.request, { scrape, logRelay });
      else this.#receive(message, write);
    });
    worker.on('error', (error) => {
      this.#cause ??= messageOf(error);
    });
    const { threadId } = worker;
    this.ended = new Promise((resolve) => {
      worker.once('exit', (code) => {
        releaseLocksOf(data.memory, threadId);
        clearLedgerOf(data.ledger, threadId);
        resolve(this.#abandon(`it exited with code ${code}`));
      });
    });
  }

  /** Changes for as long as the thread's event loop turns. */
  get heartbeat(): number {
    return Atomics.load(this.#vitals, HEARTBEAT);
  }

  get hasStopped(): boolean {
    return this.#cause !== undefined;
  }

  call<Name extends CallName>(name: Name, question: Question<Name>): Promise<Answer<Name>> {
    return new Promise<Answer<Name>>((resolve, reject) => {
      if (this.#cause !== undefined) throw new Error(`the worker has stopped: ${this.#cause}`);
      if (this.#calls.size >= MOST_OPEN_CALLS && !NEVER_REFUSED.includes(name))
        throw new Error('the worker is not answering');
      const id = ++this.#lastCallId;
      this.#worker.postMessage({ id, name, question } satisfies CallMessage<Name>);
      this.#calls.set(id, { resolve, reject });
    });
  }

  /** Sends a whole table, one slice at a time. From now on `apply` must be given every change. */
  seed(entities: readonly Entity[]): Promise<void> {
    this.#lastBatch = this.#sendSlices(entities.toSorted((a, b) => rankOf(a) - rankOf(b)));
    return this.apply([]);
  }

  /** Resolves once the thread has the changes, or has stopped. Before `seed` it does nothing. */
  apply(changes: readonly Change[]): Promise<void> {
    if (!this.#lastBatch) return Promise.resolve();
    for (const change of changes) this.#waiting.set(`${change.kind}/${change.id}`, change);
    this.#nextBatch ??= this.#lastBatch.then(() => {
      const batch = [...this.#waiting.values()];
      this.#waiting.clear();
      this.#nextBatch = undefined;
      return this.#send(batch);
    });
    this.#lastBatch = this.#nextBatch;
    return this.#nextBatch;
  }

  stop(cause: string): void {
    this.#abandon(cause);
    void this.#worker.terminate();
  }

  async #sendSlices(entities: readonly Entity[]): Promise<void> {
    for (let start = 0; start < entities.length; start += ENTITIES_PER_SLICE) {
      await this.#send(entities.slice(start, start + ENTITIES_PER_SLICE));
    }
  }

  /** A thread that has missed a change must not go on serving. */
  async #send(batch: readonly Change[]): Promise<void> {
    if (batch.length === 0) return;
    await this.call('apply', batch).catch((error) => this.stop(`a change failed: ${messageOf(error)}`));
  }

  /** Fails the open calls, and returns the first cause that was known. */
  #abandon(cause: string): string {
    this.#cause ??= cause;
    for (const call of this.#calls.values()) call.reject(new Error(`the worker has stopped: ${this.#cause}`));
    this.#calls.clear();
    return this.#cause;
  }

  async #answer(
    request: ThreadRequest,
    { scrape, logRelay }: Pick<ThreadOptions, 'scrape' | 'logRelay'>,
  ): Promise<void> {
    if (request === 'hear-log') logRelay?.add(this);
    else if (request === 'stop-hearing-log') logRelay?.delete(this);
    else await this.call('scraped', await scrape?.().catch(() => undefined)).catch(() => {});
  }

  #receive(message: Exclude<ThreadMessage, { type: 'request' }>, write: LineWriter): void {
    if (message.type === 'lines') {
      Atomics.sub(this.#vitals, UNREAD_CHARACTERS, message.text.length);
      write(message.stream, message.text, message.lines);
      return;
    }
    const call = this.#calls.get(message.id);
    this.#calls.delete(message.id);
    if (message.type === 'answer') call?.resolve(message.answer);
    else call?.reject(Object.assign(new Error(message.message), { code: message.code }));
  }
}
