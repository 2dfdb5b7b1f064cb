// A TCP connection or a UDP session, as the plugins of a stream route see it.

import type { Infer, Schema } from '../base/schema.ts';
import type { Entity } from '../model/entity.ts';
import type { Connection, ListenerInfo, UpstreamHandle, VariableValue } from './context.ts';
import type { Awaitable } from './phases.ts';
import type { Findings, PluginScope } from './plugin.ts';
import type { Reply } from './reply.ts';
import { compileTemplateWith, type Template } from './template.ts';

export interface StreamContext {
  readonly transport: 'tcp' | 'udp';
  /** `tls` is set only if the gateway ends TLS. */
  readonly connection: Connection;
  /** The SNI in lower case, whether TLS ends here or passes through. */
  readonly serverName: string | undefined;
  readonly route: Readonly<Entity<'stream_routes'>> | undefined;
  /** Absent unless a Gateway's listener took the session. */
  readonly listener?: ListenerInfo | undefined;
  /** `address:port` of the node tried last. */
  readonly node: string | undefined;
  readonly tries: number;
  /** 0 until the end. Then 200, a plugin's own, 404 (no route), 500, 502 (no node answered) or 503. */
  readonly status: number;
  readonly failure: string | undefined;
  /** Bytes carried from the client and to it. They are complete in the `log` phase. */
  readonly bytesReceived: number;
  readonly bytesSent: number;
  /** Milliseconds since the session began, with fractions. */
  readonly elapsed: number;
  /** One of the stream variables. An unknown name reads as `undefined`. */
  var(name: string): VariableValue;
  /** Runs once the session is over, however it ends, after every `log` phase. */
  defer(cleanUp: () => void): void;
}

/** What a parser makes of the first bytes of a connection. `needs` is the total that it must see to say more. */
export type Preread<Value> = { readonly needs: number } | Peeked<Value>;
export type Peeked<Value> = { readonly invalid: string } | { readonly value: Value };

/** What built-in plugins may also do in `preread`. */
export interface StreamControls {
  /** Replaces the route's upstream. */
  upstream: UpstreamHandle | undefined;
  /** Gives a variable that is not built in a value for this session. */
  setVar(name: string, value: VariableValue): void;
  /** Parses the client's first bytes, which the backend still receives. The parser must bound what it needs. */
  peek<Value>(parse: (bytes: Buffer) => Preread<Value>): Promise<Peeked<Value>>;
}

const hasControls = (ctx: StreamContext): ctx is StreamContext & StreamControls => 'peek' in ctx;

export function streamControls(ctx: StreamContext): StreamControls {
  if (!hasControls(ctx)) throw new TypeError('this is not a session of the gateway');
  return ctx;
}

export interface StreamPhases {
  /** Before a backend is chosen. Returning a reply closes the session: its status is logged, and nothing is sent. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a handler that never refuses need not return anything
  preread?: (ctx: StreamContext) => Awaitable<Reply | undefined | void>;
  /** The session is over. Nothing waits for this phase. */
  log?: (ctx: StreamContext) => Awaitable<void>;
  /** The configuration is gone and its last session has ended. */
  dispose?: () => Awaitable<void>;
}

export interface StreamDefinition<S extends Schema> {
  readonly schema: S;
  check?(config: Infer<S>): Findings;
  create(config: Infer<S>, scope: PluginScope): StreamPhases;
}

/** What a plugin does on a stream route, with its types erased. */
export interface StreamPlugin {
  readonly schema: Schema;
  check?(config: unknown): Findings;
  create(config: unknown, scope: PluginScope): StreamPhases;
}

/** Makes the `stream` member of a plugin. */
export function defineStream<const S extends Schema>(definition: StreamDefinition<S>): StreamPlugin {
  return definition;
}

type StreamGetter = (ctx: StreamContext) => VariableValue;

const VARIABLES = new Map<string, StreamGetter>([
  ['remote_addr', ({ connection }) => connection.remoteAddress],
  ['binary_remote_addr', ({ connection }) => connection.remoteAddress],
  ['remote_port', ({ connection }) => String(connection.remotePort)],
  ['server_addr', ({ connection }) => connection.localAddress],
  ['server_port', ({ connection }) => String(connection.localPort)],
  ['protocol', ({ transport }) => transport.toUpperCase()],
  ['ssl_server_name', ({ serverName }) => serverName],
  ['ssl_preread_server_name', ({ serverName }) => serverName],
  ['ssl_protocol', ({ connection }) => connection.tls?.protocol],
  ['ssl_cipher', ({ connection }) => connection.tls?.cipher],
  ['ssl_client_verify', ({ connection }) => connection.tls?.verification],
  ['ssl_client_serial', ({ connection }) => connection.tls?.certificate?.serialNumber],
  [
    'ssl_client_fingerprint',
    ({ connection }) => connection.tls?.certificate?.fingerprint.replaceAll(':', '').toLowerCase(),
  ],
  ['route_id', ({ route }) => route?.id],
  ['route_name', ({ route }) => route?.value.name],
  ['service_id', ({ route }) => route?.value.service_id?.toString()],
  ['upstream_addr', ({ node }) => node],
  ['status', ({ status }) => status],
  ['bytes_received', ({ bytesReceived }) => bytesReceived],
  ['bytes_sent', ({ bytesSent }) => bytesSent],
  ['session_time', ({ elapsed }) => Math.round(elapsed) / 1000],
]);

/** `undefined` for a name that streams do not have. */
export function streamVariable(name: string): StreamGetter | undefined {
  return VARIABLES.get(name);
}

/** Also reads the variables that plugins set. */
export function streamGetter(name: string): StreamGetter {
  return streamVariable(name) ?? ((ctx) => ctx.var(name));
}

export function compileStreamTemplate(text: string): Template<StreamContext> {
  return compileTemplateWith(text, streamGetter);
}
