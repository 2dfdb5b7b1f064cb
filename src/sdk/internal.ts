// What built-in plugins and runtimes may use beside the public API. The package does not export it, so it may change.

export { DUBBO_FLAG, DUBBO_HEAD_BYTES, type DubboHead, dubboFrame, readDubboHead } from '../base/dubbo-frame.ts';
export { aimsAtLocal } from '../base/local-targets.ts';
export { RUNNER_CONF_SECONDS } from '../base/plugin-runner.ts';
export { LONGEST_TIMER, timerMs, within } from '../base/timers.ts';
export type { CostDecoration } from '../model/cost-decoration.ts';
export { FILTERS_PLUGIN, type Filter, type FilterOf, filtersSchema } from '../model/filters.ts';
export { healthCheckSchema } from '../model/health-check.ts';
export * from '../model/nginx-snippet.ts';
export { nodeTag, parseHop } from './addresses.ts';
export {
  type BackendReply,
  type Bridge,
  type BridgeCall,
  type BridgedNode,
  type BridgeReply,
  proxyHooks,
  schemeBridges,
} from './bridge.ts';
export { percentEncodeByte } from './bytes.ts';
export { type GoogleAccount, GoogleToken, parseGoogleAccount } from './cloud/google-token.ts';
export { canonicalQuery, signAwsRequest } from './cloud/sigv4.ts';
export { compileComparison } from './comparison.ts';
export { compileStreamCondition, withBodyFor } from './condition.ts';
export { costDecorationsOf } from './cost-decorations.ts';
export { droppedHeaders, keepForwardedChain } from './forwarding-claims.ts';
export { processSettings, servingThread } from './gateway.ts';
export { parseGrpcTimeout } from './grpc.ts';
export {
  balancerHooks,
  HANG_UP,
  heldReplies,
  type InternalPhases,
  type Peer,
  REROUTE,
  REWRITTEN_PATH,
  replyEditors,
  UNDECLARED_LENGTH,
  UNLOGGED,
} from './handover.ts';
export { HOP_BY_HOP } from './headers.ts';
export { HeldBody } from './held-body.ts';
export { refusesLocalHosts, resolveHost } from './host-lookup.ts';
export { andThen } from './phases.ts';
export { withoutCookie } from './query.ts';
export { groupStart } from './regex/regex.ts';
export { type BackendListener, type Picker, type Relay, type RelayServices, relaysOf } from './relay.ts';
export type { PreFunction, ScriptHost, ScriptPhase, ScriptPlace } from './scripts.ts';
export { type Origin, ownUpstreamOf, type SideRequest, sendThrough } from './sender.ts';
export { type Preread, streamControls, streamGetter } from './stream.ts';
export { graphqlOperationNames, parseGraphql } from './variables/graphql.ts';
export { compileJsonLocator } from './variables/json-path.ts';
export { type LlmMeasures, type LlmStats, llmStats, type TokenUsage } from './variables/llm.ts';
export { parseMultipart } from './variables/multipart.ts';
export { demandFor } from './variables/variable.ts';
