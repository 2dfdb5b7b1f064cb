// The public plugin API: `portico-ingress/sdk`. A name that is released here stays for ever, so what only built-in
// plugins need goes in internal.ts.

export { isObject, type JsonObject, messageOf, parseJson } from '../base/json.ts';
export type { Logger } from '../base/logger.ts';
export { describeFault, type Fault, type Problem, under } from '../base/problem.ts';
export type { Infer, Schema, Written } from '../base/schema.ts';
export { validate, validateWithDefaults } from '../base/validate.ts';
export { HTTP_METHODS, hostSchema, idSchema, portSchema } from '../model/fields.ts';
export { type Upstream, upstreamSchema } from '../model/upstream.ts';
export { AddressSet, checkAddresses } from './addresses.ts';
export { bytesToText, encodePath, encodeUnsafe, percentDecode, textToBytes } from './bytes.ts';
export { type Condition, checkCondition, compileCondition, holds, withBody } from './condition.ts';
export {
  type Connection,
  type Context,
  type CredentialNames,
  type Identity,
  type Proxying,
  type ReplyWatcher,
  type Request,
  RequestState,
  type Response,
  type Subrequest,
  type SubrequestReply,
  type TlsInfo,
  type UpstreamHandle,
  type VariableValue,
} from './context.ts';
export {
  demandFor,
  graphqlOperationNames,
  nodeTag,
  type PreFunction,
  parseGrpcTimeout,
  percentEncodeByte,
  type ScriptHost,
  type ScriptPhase,
  type ScriptPlace,
  servingThread,
  withoutCookie,
} from './deprecated.ts';
export type {
  ControlEndpoint,
  ControlHandler,
  ControlReply,
  ControlRequest,
  Endpoint,
  PublicEndpoint,
  PublicHandler,
} from './endpoints.ts';
export type { GatewayView, ThreadTraffic } from './gateway.ts';
export { encodeGrpcMessage, GRPC_STATUS, grpcStatusOf, isGrpcType } from './grpc.ts';
export { HeaderList, headerKey } from './headers.ts';
export type { BodyCharge } from './held-body.ts';
export { lookupHost } from './host-lookup.ts';
export { callService, type ServiceCall, type ServiceReply } from './http-client.ts';
export type { Distribution, Family, MetricOptions, Metrics, Tally } from './metrics.ts';
export type { Awaitable, BodyFilter, Handler, Phases } from './phases.ts';
export {
  type CheckTools,
  type Consumers,
  definePlugin,
  type Findings,
  type Plugin,
  type PluginDefinition,
  type PluginHost,
  type PluginInfo,
  type PluginScope,
} from './plugin.ts';
export { findArg, findCookie, parseQuery, withoutArg } from './query.ts';
export { checkRegex, compileRegex, type Regex, RegexLimitError, type RegexMatch } from './regex/regex.ts';
export { expand as expandCaptures } from './regex/replacement.ts';
export { type Reply, ReplyError, type ReplyHeaders, reply } from './reply.ts';
export { sameSecret } from './secrets.ts';
export type { Cell, Counters, Dictionary, SharedState, SharedValue } from './shared-state.ts';
export {
  compileStreamTemplate,
  defineStream,
  type StreamContext,
  type StreamDefinition,
  type StreamPhases,
  type StreamPlugin,
  streamVariable,
} from './stream.ts';
export { compileTemplate, type Template } from './template.ts';
export { type Getter, needsBody, registerVariable, variable, variableText } from './variables/variable.ts';
