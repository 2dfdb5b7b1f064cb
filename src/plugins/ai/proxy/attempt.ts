// What the two kinds of reply need to know of the call that they answer.
import type { Awaitable, Context, HeaderList, Logger, Reply } from '../../../sdk/index.ts';
import type { Relay } from '../../../sdk/internal.ts';
import type { ModelCall } from '../call.ts';
import { errorReply } from '../protocols/protocol.ts';
import type { ProxiedInstance } from './instance.ts';
import type { Outgoing } from './outgoing.ts';
import type { ProxyConfig } from './schema.ts';

/** How an attempt ended, of which nothing has gone to the client. */
export interface Outcome {
  readonly reply: Reply;
  readonly source: 'upstream' | 'plugin';
  /** A filter gave the reply, so its status is no reason to fall back. */
  readonly isFinal?: boolean;
}

export interface Attempt extends Pick<Outgoing, 'protocol' | 'converted'> {
  readonly ctx: Context;
  readonly call: ModelCall;
  readonly instance: ProxiedInstance;
  readonly relay: Relay;
  readonly config: ProxyConfig;
  readonly log: Logger;
  /** Called once: with nothing when a stream has begun to reach the client. */
  settle(outcome: Awaitable<Outcome | undefined>): void;
}

export interface Head {
  readonly status: number;
  /** Those that the client gets. */
  readonly headers: HeaderList;
}

export interface Fault {
  readonly status: number;
  readonly message: string;
}

export const TOO_LONG: Fault = { status: 502, message: 'max_response_bytes exceeded' };

/** APISIX answers 500 for a provider that cannot be reached. */
export const brokenCall = (isTimeout: boolean): Fault =>
  isTimeout
    ? { status: 504, message: 'the provider timed out' }
    : { status: 500, message: 'the connection to the provider failed' };

export const faultOutcome = ({ protocol }: ModelCall, { status, message }: Fault): Outcome => ({
  reply: errorReply(protocol, status, message),
  source: 'plugin',
});

/** Ends the provider's call. */
export function giveUp({ ctx, call, relay, log }: Attempt, { message }: Fault): void {
  relay.cancel();
  call.meter.onEnd();
  call.isCutShort = true;
  log.warn({ route: ctx.route?.id, instance: call.instanceName, cause: message }, "a provider's reply was cut short");
}
