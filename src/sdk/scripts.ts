// What the engine needs from a language in which routes carry code.
import type { Logger } from '../base/logger.ts';
import type { Condition } from './condition.ts';
import type { Context } from './context.ts';
import type { Metrics } from './metrics.ts';
import type { Awaitable, Phases } from './phases.ts';
import type { Reply } from './reply.ts';
import type { SharedState } from './shared-state.ts';

export interface ScriptPlace {
  /** The namespace of the object that holds the code. Code of different namespaces shares nothing. */
  readonly namespace: string;
  readonly log: Logger;
  readonly shared: SharedState;
  readonly metrics: Metrics;
}

export type ScriptPhase = 'rewrite' | 'access' | 'before_proxy' | 'header_filter' | 'body_filter' | 'log';

export interface PreFunction {
  /** A reply takes the place of the plugin's phase. */
  run(ctx: Context, phase: ScriptPhase): Awaitable<Reply | undefined>;
  dispose(): void;
}

/** A check returns the cause of a fault, and never runs the code. */
export interface ScriptHost {
  checkFilter(source: string): string | undefined;
  checkPreFunction(source: string): string | undefined;
  checkRouteScript(source: string): string | undefined;
  routeScript(source: string, place: ScriptPlace): Phases;
  filter(source: string, place: ScriptPlace): Condition;
  preFunction(source: string, config: unknown, place: ScriptPlace): PreFunction;
}
