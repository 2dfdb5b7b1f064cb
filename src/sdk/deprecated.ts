// Names that were released by accident. They keep working, and built-in plugins take them from internal.ts.
// Each is declared again because editors do not show the text of a `@deprecated` on a re-export.
import {
  type PreFunction as InternalPreFunction,
  type ScriptHost as InternalScriptHost,
  type ScriptPhase as InternalScriptPhase,
  type ScriptPlace as InternalScriptPlace,
  demandFor as internalDemandFor,
  graphqlOperationNames as internalGraphqlOperationNames,
  nodeTag as internalNodeTag,
  parseGrpcTimeout as internalParseGrpcTimeout,
  percentEncodeByte as internalPercentEncodeByte,
  servingThread as internalServingThread,
  withoutCookie as internalWithoutCookie,
} from './internal.ts';

/** @deprecated Declare the variable in the plugin's `variables`, where it is computed only when read. */
export const demandFor: (name: string) => { readonly isWanted: boolean } = internalDemandFor;

/** @deprecated Read the variable `graphql_name`, or parse the query with the `graphql` package. */
export const graphqlOperationNames: (query: string) => string[] = internalGraphqlOperationNames;

/** @deprecated To keep a client on one node, use the `sticky-cookie` plugin or a `chash` upstream. */
export const nodeTag: (address: string) => string = internalNodeTag;

/** @deprecated The gateway enforces `grpc-timeout`. To see it, read it from `ctx.request.headers`. */
export const parseGrpcTimeout: (value: string | undefined) => number | undefined = internalParseGrpcTimeout;

/** @deprecated Use `encodePath`, `encodeUnsafe` or `encodeURIComponent`. */
export const percentEncodeByte: (byte: string) => string = internalPercentEncodeByte;

/** @deprecated To coordinate threads, use `scope.shared`. */
export const servingThread: { index: number; count: number } = internalServingThread;

/** @deprecated Edit the `Cookie` header through `ctx.request.headers`. */
export const withoutCookie: (header: string, name: string) => string = internalWithoutCookie;

/** @deprecated Part of the engine's interface to Lua, which a plugin cannot implement. Use `Phases`. */
export type PreFunction = InternalPreFunction;

/** @deprecated Part of the engine's interface to Lua, which a plugin cannot implement. Use `definePlugin`. */
export type ScriptHost = InternalScriptHost;

/** @deprecated Part of the engine's interface to Lua, which a plugin cannot implement. Use `keyof Phases`. */
export type ScriptPhase = InternalScriptPhase;

/** @deprecated Part of the engine's interface to Lua, which a plugin cannot implement. Use `PluginScope`. */
export type ScriptPlace = InternalScriptPlace;
