// How a built-in plugin steps in between the proxy and a backend. The proxy still picks the node, times the attempt,
// retries, and counts the outcome towards the node's health.
import type { Duplex, Readable } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import type { Context, Proxying } from './context.ts';
import type { HeaderList } from './headers.ts';

export interface BridgedNode {
  /** Nodes with one key may share their connections. */
  readonly key: string;
  /** An address. */
  readonly host: string;
  readonly port: number;
  readonly tls: ConnectionOptions | undefined;
  /** In milliseconds. */
  readonly keepAlive: { readonly idleTime: number };
}

/** One attempt. */
export interface BridgeCall {
  readonly ctx: Context;
  readonly node: BridgedNode;
  /** What an HTTP backend would get, with Host. */
  readonly headers: HeaderList;
  /** The protocol that the client asks to switch to. */
  readonly upgrade: string | undefined;
  /** The attempt has timed out, or the client has left. */
  readonly signal: AbortSignal;
  /** A failure before this call is retried whatever the method, since the node has seen nothing. */
  onConnected(): void;
  /** The send timeout gives way to the read timeout. */
  onSent(): void;
}

export type BridgeReply =
  | { readonly status: number; readonly headers: HeaderList; readonly body: Buffer }
  | { readonly status: 101; readonly headers: HeaderList; readonly socket: Duplex };

/** Speaks another protocol than HTTP to a node. */
export interface Bridge {
  /** Milliseconds, in place of the route's and the upstream's. */
  readonly timeouts?: { readonly connect: number; readonly send: number; readonly read: number };
  /** A rejection fails the attempt. */
  send(call: BridgeCall): Promise<BridgeReply>;
}

export interface BackendReply {
  readonly status: number;
  readonly headers: HeaderList;
  readonly body: Buffer | Readable;
}

/** Gets the backend's reply before any filter, and gives the one that takes its place. */
export type Interceptor = (reply: BackendReply) => Promise<BackendReply>;

/** Assign these before `before_proxy` ends. */
export interface ProxyHooks {
  bridge?: Bridge | undefined;
  interceptors?: readonly Interceptor[] | undefined;
}

export const proxyHooks = (ctx: Context): Proxying & ProxyHooks => ctx.proxy;

/** The bridge for an upstream scheme that the engine does not speak, unless the request has its own. */
export const schemeBridges = new Map<'kafka', Bridge>();
