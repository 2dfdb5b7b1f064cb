import type { Readable } from 'node:stream';

export type ReplyHeaders = Readonly<Record<string, string | number | readonly string[] | undefined>>;

/** An answer in place of the backend's. Filters and `log` still run for it. */
export interface Reply {
  readonly status: number;
  /** Any other object is sent as JSON. An error with no body gets `{"error_msg":"403 Forbidden"}` or the like. */
  readonly body?: string | Buffer | Readable | object;
  /** Set over those of `ctx.response.headers`. */
  readonly headers?: ReplyHeaders;
}

/** A reply can be made once and returned for any number of requests, unless its body is a stream. */
export function reply(status: number, body?: Reply['body'], headers?: ReplyHeaders): Reply {
  return { status, body, headers };
}

/** Throw it from any depth to end the request with a reply, where another error would give 500. */
export class ReplyError extends Error {
  readonly reply: Reply;

  constructor(status: number, message: string) {
    super(message);
    this.reply = reply(status, { error_msg: message });
  }
}
