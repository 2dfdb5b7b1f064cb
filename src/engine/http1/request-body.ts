import { Buffer } from 'node:buffer';
import { ReplyError } from '../../sdk/reply.ts';
import { BodyQueue, type BodySource } from '../io/body.ts';
import { BodyWait, SHORT_BODY_BYTES } from '../io/body-wait.ts';
import { MalformedMessage } from './malformed.ts';
import type { MessageReader } from './message-reader.ts';
import type { RequestHead } from './request-parser.ts';

/** Each piece may keep a page of the inbox alive, so a body in more pieces streams. */
const MOST_PIECES = 16;

/** The body of a client's request: gathered for a moment if it is short, and streamed if not. */
export class RequestBody {
  /** `blocked`: its reader wants no more for now. `broken`: its framing is malformed, so nothing can follow it. */
  state: 'gathering' | 'flowing' | 'blocked' | 'ended' | 'broken' = 'gathering';
  readonly #reader: MessageReader;
  readonly #wake: () => void;
  readonly #isWorthAWait: boolean;
  readonly #pieces: Buffer[] = [];
  #size = 0;
  #wait: BodyWait | undefined = undefined;
  #queue: BodyQueue | undefined = undefined;

  /** `wake` asks for `gather` or `stream` to be called again. */
  constructor(reader: MessageReader, { length = 0, expectsContinue }: RequestHead, wake: () => void) {
    this.#reader = reader;
    this.#wake = wake;
    this.#isWorthAWait = length <= SHORT_BODY_BYTES && !expectsContinue;
  }

  /** False while the request should wait for more of it. Throws `MalformedMessage`. */
  gather(): boolean {
    const piece = this.#reader.readBody();
    if (piece !== undefined) this.#pieces.push(piece);
    this.#size += piece?.length ?? 0;
    const isShort = this.#isWorthAWait && this.#size <= SHORT_BODY_BYTES && this.#pieces.length < MOST_PIECES;
    if (this.#reader.state === 'head' || !isShort) return true;
    this.#wait ??= new BodyWait(this.#wake);
    return this.#wait.isOver;
  }

  /** Ends the gathering, and gives the body as the proxy takes it. */
  open(): Buffer | BodySource {
    this.#wait?.cancel();
    const { state, trailers } = this.#reader;
    const pieces = this.#pieces.splice(0);
    const first = (pieces.length === 1 ? pieces[0] : undefined) ?? Buffer.concat(pieces);
    this.state = state === 'head' ? 'ended' : 'blocked';
    if (state === 'head' && trailers === undefined) return first;
    const queue = new BodyQueue(() => {
      if (this.state !== 'blocked') return;
      this.state = 'flowing';
      this.#wake();
    });
    this.#queue = queue;
    if (state === 'head') queue.end(first, trailers);
    else queue.push(first);
    return queue;
  }

  /** Passes on what has arrived, if it is wanted. */
  stream(): void {
    const queue = this.#queue;
    if (this.state !== 'flowing' || queue === undefined) return;
    let piece: Buffer | undefined;
    try {
      piece = this.#reader.readBody();
    } catch (error) {
      if (!(error instanceof MalformedMessage)) throw error;
      this.state = 'broken';
      queue.fail(new ReplyError(error.status, `the request body is malformed: ${error.message}`));
      return;
    }
    if (this.#reader.state === 'head') {
      this.state = 'ended';
      queue.end(piece, this.#reader.trailers);
    } else if (piece !== undefined && !queue.push(piece)) {
      this.state = 'blocked';
    }
  }
}
