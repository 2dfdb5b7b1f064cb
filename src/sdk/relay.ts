// Lets a built-in plugin stand between the client and the backend. The plugin says what is sent each way, and the
// engine still does the resolving, pooling, timeouts and backpressure, and fills in `ctx.proxy`.
import type { Upstream } from '../model/upstream.ts';
import type { Context, UpstreamHandle } from './context.ts';
import type { GatewayView } from './gateway.ts';
import type { HeaderList } from './headers.ts';
import type { Reply } from './reply.ts';

export interface RelayedRequest {
  readonly upstream: UpstreamHandle;
  readonly method: string;
  /** Escaped. */
  readonly target: string;
  /** With its Host. Nothing of the client's is added. */
  readonly headers: HeaderList;
  readonly body: Buffer;
}

/** Hears `onHead`, any number of `onData` and `onEnd`, or `onFailure` at any point. If it throws, the request fails. */
export interface BackendListener {
  onHead(status: number, headers: HeaderList): void;
  /** False asks for no more until `Relay.resume`. */
  onData(chunk: Buffer): boolean;
  onEnd(): void;
  onFailure(isTimeout: boolean): void;
}

/** Once the request is over, the backend's call is cancelled and none of these does anything. */
export interface Relay {
  /** Cancels any earlier call. Not to be used from inside a listener. */
  call(request: RelayedRequest, listener: BackendListener): void;
  resume(): void;
  cancel(): void;

  /** Gives the client a whole reply, or cuts its connection if one has begun. */
  send(reply: Reply, source: 'upstream' | 'plugin'): void;
  writeHead(status: number, headers: HeaderList, onDrain: () => void): void;
  /** False asks for no more until `onDrain`. */
  write(chunk: Buffer): boolean;
  end(): void;
  fail(error: unknown): void;
}

export interface Weighted {
  readonly name: string;
  readonly weight: number;
  readonly priority: number;
}

export type Picker<Member> = (ctx: Context, isUsable: (member: Member) => boolean) => Member | undefined;

export interface RelayServices {
  /** `run` is called after `before_proxy`, in place of proxying to the route's upstream. */
  takeOver(ctx: Context, run: (relay: Relay) => Promise<void>): void;
  /** False if its checks find no healthy node. */
  isHealthy(upstream: UpstreamHandle): boolean;
  /** Picks among anything as an upstream picks among its nodes. */
  picker<Member extends Weighted>(
    balancing: Pick<Upstream, 'type' | 'hash_on' | 'key'>,
    members: readonly Member[],
  ): Picker<Member>;
}

// Kept beside the view and not on it, since the view is public.
const offered = new WeakMap<GatewayView, RelayServices>();

export function offerRelays(gateway: GatewayView, services: RelayServices): void {
  offered.set(gateway, services);
}

export function relaysOf(gateway: GatewayView): RelayServices {
  const services = offered.get(gateway);
  if (services === undefined) throw new Error('this gateway does not relay requests');
  return services;
}
