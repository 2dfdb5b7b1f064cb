// What a plugin serves by itself, with no backend.
import type { Context } from './context.ts';
import type { Awaitable } from './phases.ts';
import type { Reply, ReplyHeaders } from './reply.ts';

export interface Endpoint<Handle> {
  readonly methods: readonly string[];
  /** A whole path, or with a final `*`, a prefix. */
  readonly uri: string;
  readonly handler: Handle;
}

export type PublicHandler = (ctx: Context) => Awaitable<Reply>;

/** Clients reach it only through a route that has the plugin `public-api`. */
export type PublicEndpoint = Endpoint<PublicHandler>;

export interface ControlRequest {
  readonly method: string;
  /** Decoded. */
  readonly path: string;
  /** Escaped, with no `?`. */
  readonly query: string;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** As UTF-8 text, of at most 1 MiB. */
  readonly body: string;
}

export interface ControlReply {
  readonly status: number;
  /** Text, or anything else to be sent as JSON. */
  readonly body?: string | object;
  readonly headers?: ReplyHeaders;
}

export type ControlHandler = (request: ControlRequest) => Awaitable<ControlReply>;

/** It is served on the control port, and runs on one of the serving threads. */
export type ControlEndpoint = Endpoint<ControlHandler>;
