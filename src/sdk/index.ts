// The public plugin API: `portico-ingress/sdk`.
export { HTTP_METHODS, hostSchema, idSchema, portSchema } from '../model/fields.ts';
export { isObject, type JsonObject, messageOf, parseJson } from '../model/json.ts';
export type { Logger } from '../model/logger.ts';
export { describeFault, type Fault, type Problem, under } from '../model/problem.ts';
export type { Infer, Schema, Written } from '../model/schema.ts';
export { type Upstream, upstreamSchema } from '../model/upstream.ts';
export { validate, validateWithDefaults } from '../model/validate.ts';
export * from './bytes.ts';
export * from './context.ts';
export * from './headers.ts';
export type * from './metrics.ts';
export * from './phases.ts';
export * from './plugin.ts';
export * from './reply.ts';
export type * from './shared/state.ts';
