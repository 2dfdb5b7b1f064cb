import type { Context, CredentialNames } from './context.ts';
import type { Reply } from './reply.ts';

export type Awaitable<T> = T | Promise<T>;

/** Makes a promise only if `value` is one, or `next` returns one. */
export function andThen<A, B>(value: Awaitable<A>, next: (value: A) => Awaitable<B>): Awaitable<B> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Returning a reply ends the request. */
// biome-ignore lint/suspicious/noConfusingVoidType: a handler that never answers need not return anything
export type Handler = (ctx: Context) => Awaitable<Reply | undefined | void>;

/**
 * Gets each piece of the reply's body, and once `last`, when the piece may be empty. It returns what to send in the
 * piece's place: an empty buffer holds data back, and nothing leaves the piece as it is. A filter that changes the
 * length must delete `Content-Length` in `header_filter`.
 */
// biome-ignore lint/suspicious/noConfusingVoidType: a filter that only looks need not return anything
export type BodyFilter = (ctx: Context, chunk: Buffer, last: boolean) => Awaitable<Buffer | undefined | void>;

/** What one configuration of a plugin does, in the order that it happens. Each phase may be sync or async. */
export interface Phases {
  /** Change the request, or find out who sent it. */
  rewrite?: Handler;
  /** Let the request pass or refuse it. The consumer is known by now. */
  access?: Handler;
  /** The last phase before the backend is called. */
  before_proxy?: Handler;
  /** Change the reply's status and headers. Returning a reply replaces it whole. */
  header_filter?: Handler;
  /** After every `header_filter`, so it sees the head that they have settled on. */
  delayed_header_filter?: Handler;
  body_filter?: BodyFilter;
  /** After every `body_filter`, so it sees what the client gets. */
  delayed_body_filter?: BodyFilter;
  /** The request is over. Nothing waits for this phase. */
  log?: (ctx: Context) => Awaitable<void>;
  /** The configuration is gone and its last request has ended. */
  dispose?: () => Awaitable<void>;
  /** Where this configuration reads credentials from, so that logs and traces can mask them. */
  credentialNames?: CredentialNames;
}
