// What built-in plugins and runtimes may use beside the public API. The package does not export it, so it may change.

export { LONGEST_TIMER, timerMs } from '../base/timers.ts';
export { parseHop } from './addresses.ts';
export { percentEncodeByte } from './bytes.ts';
export { parseGrpcTimeout } from './grpc.ts';
export { HOP_BY_HOP } from './headers.ts';
export { HeldBody } from './held-body.ts';
export { resolveHost } from './host-lookup.ts';
export { nodeTag } from './node-tag.ts';
export { andThen } from './phases.ts';
export { withoutCookie } from './query.ts';
export type { PreFunction, ScriptHost, ScriptPhase, ScriptPlace } from './scripts.ts';
export { servingThread } from './serving-thread.ts';
export { graphqlOperationNames } from './variables/graphql.ts';
export { demandFor } from './variables/variable.ts';
