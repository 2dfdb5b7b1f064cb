// Requests that built-in plugins send through the engine's own transports and connection pools.
import type { Readable } from 'node:stream';
import type { Entity } from '../model/entity.ts';
import type { Context, UpstreamHandle } from './context.ts';
import type { GatewayView } from './gateway.ts';
import type { HeaderList } from './headers.ts';

/** As with an upstream by default, its certificate is not verified. */
export interface Origin {
  readonly scheme: 'http' | 'https' | 'grpc' | 'grpcs';
  /** A name, or an address with no brackets. */
  readonly host: string;
  readonly port: number;
}

export interface SideRequest {
  /** `ctx` is what the upstream's balancer may hash. */
  readonly to: Origin | { readonly upstream: UpstreamHandle; readonly ctx: Context };
  readonly method: string;
  /** Escaped. */
  readonly target: string;
  /** Hop-by-hop fields and framing are dropped. With no Host, that of `to` is sent. */
  readonly headers: HeaderList;
  readonly body: Buffer | undefined;
  /** Milliseconds to connect, to send each piece of a long body, and to read the whole reply. */
  readonly timeouts: { readonly connect: number; readonly send: number; readonly read: number };
  readonly signal?: AbortSignal;
}

export interface SideReply {
  readonly status: number;
  readonly headers: HeaderList;
  /** It arrives only as fast as it is read. Read it to its end, or destroy it. */
  readonly body: Readable;
  /** Set once the body has ended. */
  readonly trailers: HeaderList | undefined;
}

/** Resolves at the reply's head. */
export type Sender = (request: SideRequest) => Promise<SideReply>;

// Kept beside the view and not on it, since the view is public.
const senders = new WeakMap<GatewayView, Sender>();

export function offerSender(gateway: GatewayView, sender: Sender): void {
  senders.set(gateway, sender);
}

export function sendThrough(gateway: GatewayView, request: SideRequest): Promise<SideReply> {
  return senders.get(gateway)?.(request) ?? Promise.reject(new Error('this gateway does not send requests'));
}

/** The upstream that an object names or holds. */
export function ownUpstreamOf(entity: Entity | undefined): UpstreamHandle | undefined {
  const value: object = entity?.value ?? {};
  if ('upstream_id' in value && value.upstream_id !== undefined) return { id: String(value.upstream_id) };
  return 'upstream' in value && value.upstream ? { id: `${entity?.kind}/${entity?.id}#upstream` } : undefined;
}
