// Clients name models, so each route has room for only so many of their names.
import type { Context } from '../../../sdk/index.ts';
import { llmStats } from '../../../sdk/internal.ts';

export const MOST_MODELS = 50;
const LONGEST_MODEL = 128;

const namesByRoute = new WeakMap<object, Set<string>>();

function bounded(route: object, model: string): string {
  const names = namesByRoute.get(route) ?? new Set<string>();
  namesByRoute.set(route, names);
  // A copy, since a slice would keep all of a long name alive.
  const name = Buffer.from(model.slice(0, LONGEST_MODEL)).toString();
  if (names.size < MOST_MODELS) names.add(name);
  return names.has(name) ? name : 'other';
}

/** Nothing unless the request is for a language model. */
export function llmLabelsOf(ctx: Context): Record<string, string | undefined> | undefined {
  const stats = llmStats.get(ctx);
  if (stats === undefined) return undefined;
  const { requestModel, model } = stats;
  const asked = requestModel && bounded(ctx.route ?? namesByRoute, requestModel);
  return {
    node: stats.instanceName,
    request_type: stats.isStream ? 'ai_stream' : 'ai_chat',
    request_llm_model: asked,
    llm_model: model === requestModel ? asked : model,
  };
}
