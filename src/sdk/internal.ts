// What built-in plugins and runtimes may use beside the public API. The package does not export it, so it may change.

export { parseHop } from './addresses.ts';
export { percentEncodeByte } from './bytes.ts';
export { parseGrpcTimeout } from './grpc.ts';
export { HeldBody } from './held-body.ts';
export { nodeTag } from './node-tag.ts';
export { withoutCookie } from './query.ts';
export type { PreFunction, ScriptHost, ScriptPhase, ScriptPlace } from './scripts.ts';
export { servingThread } from './serving-thread.ts';
export { graphqlOperationNames } from './variables/graphql.ts';
export { demandFor } from './variables/variable.ts';
