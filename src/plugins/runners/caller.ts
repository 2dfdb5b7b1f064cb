import { createHash } from 'node:crypto';
import { messageOf, ReplyError, textToBytes } from '../../sdk/index.ts';
import { RUNNER_CONF_SECONDS } from '../../sdk/internal.ts';
import { type Frame, RunnerConnection, RunnerFailure } from './connection.ts';
import {
  decodeError,
  decodeQuestion,
  decodeToken,
  ERRORS,
  encodeExtraInfo,
  encodePrepareConf,
  type Question,
  RPC,
  TOKEN_NOT_FOUND,
} from './messages.ts';
import { NO_RUNNER } from './schema.ts';
import type { Entry } from './table.ts';

export interface Call<Result> {
  readonly type: number;
  encode(id: number, token: number): Uint8Array;
  /** What the runner asks for while its plugins run. */
  answer(question: Question): Promise<Uint8Array | undefined>;
  decode(bytes: Buffer): Result;
}

export interface CallerSettings {
  /** Names this use of the plugin. */
  readonly key: string;
  readonly conf: readonly { name: string; value: string }[];
  readonly socket: string | undefined;
  readonly timeoutMs: number;
}

type Exchange = (type: number, body: Uint8Array) => Promise<Frame>;

const LONGEST_FRAME = 2 ** 24 - 1;
/** A token is renewed a little before the runner forgets it. */
const TOKEN_TIME = RUNNER_CONF_SECONDS * 900;
const MOST_TOKEN_TRIES = 3;
/** For one configuration on one thread, so that one slow plugin leaves connections for the others. */
const MOST_CALLS = 256;

let lastId = 0;

function read<Result>(decode: (bytes: Buffer) => Result, { type, body }: Frame, expected: number): Result {
  if (type === RPC.error && expected !== RPC.error) {
    const code = read(decodeError, { type, body }, RPC.error);
    throw new RunnerFailure(`the runner answered: ${ERRORS[code] ?? `error ${code}`}`);
  }
  if (type !== expected) throw new RunnerFailure(`the runner sent a message of type ${type}, not ${expected}`);
  try {
    return decode(body);
  } catch (error) {
    throw new RunnerFailure(`the runner's message is malformed: ${messageOf(error)}`);
  }
}

/** Calls the runner on behalf of one configuration. */
export class Caller {
  readonly #settings: CallerSettings;
  readonly #prepareConf: Uint8Array;
  #calls = 0;

  constructor(settings: CallerSettings) {
    const entries = settings.conf.map(({ name, value }): Entry => [textToBytes(name), textToBytes(value)]);
    // A runner answers a key that it knows with the old token, whatever the configuration.
    const digest = createHash('sha256').update(JSON.stringify(entries)).digest('hex');
    this.#settings = settings;
    this.#prepareConf = encodePrepareConf(entries, `${settings.key}#${digest}`);
  }

  /** Rejects with a `RunnerFailure` if the runner is at fault. */
  async call<Result>(call: Call<Result>): Promise<Result> {
    const { socket } = this.#settings;
    if (socket === undefined) throw new RunnerFailure(NO_RUNNER);
    if (this.#calls >= MOST_CALLS) throw new RunnerFailure(`${MOST_CALLS} calls are already waiting for the runner`);
    const connection = RunnerConnection.take(socket);
    this.#calls++;
    try {
      const result = await this.#converse(connection, call);
      connection.release();
      return result;
    } catch (error) {
      connection.close('the call failed');
      throw error;
    } finally {
      this.#calls--;
    }
  }

  async #converse<Result>(connection: RunnerConnection, call: Call<Result>): Promise<Result> {
    const exchange = this.#timed(connection);
    for (let tries = 1; ; tries++) {
      const token = await this.#tokenOn(connection, exchange);
      lastId = (lastId + 1) % 2 ** 32;
      let frame = await exchange(call.type, call.encode(lastId, token));
      while (frame.type === RPC.extraInfo) {
        const result = await call.answer(read(decodeQuestion, frame, RPC.extraInfo));
        frame = await exchange(RPC.extraInfo, encodeExtraInfo(result));
      }
      const isForgotten = frame.type === RPC.error && read(decodeError, frame, RPC.error) === TOKEN_NOT_FOUND;
      if (!isForgotten || tries === MOST_TOKEN_TRIES) return read(call.decode, frame, call.type);
      connection.tokens.delete(this);
    }
  }

  /** Only the runner's turns count, or a client could force a degradation by sending its body slowly. */
  #timed(connection: RunnerConnection): Exchange {
    let timeLeft = this.#settings.timeoutMs;
    return async (type, body) => {
      if (body.length > LONGEST_FRAME) throw new ReplyError(413, 'the request is too large for the plugin runner');
      if (timeLeft <= 0) throw new RunnerFailure('the runner did not answer in time');
      const startedAt = performance.now();
      const frame = await connection.exchange(type, body, timeLeft);
      timeLeft -= performance.now() - startedAt;
      return frame;
    };
  }

  async #tokenOn(connection: RunnerConnection, exchange: Exchange): Promise<number> {
    const known = connection.tokens.get(this);
    if (known !== undefined && performance.now() < known.expiresAt) return known.token;
    const token = read(decodeToken, await exchange(RPC.prepareConf, this.#prepareConf), RPC.prepareConf);
    connection.tokens.set(this, { token, expiresAt: performance.now() + TOKEN_TIME });
    return token;
  }
}
