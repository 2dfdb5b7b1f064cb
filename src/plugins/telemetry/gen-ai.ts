// A call to a language model in a span, in the names of OpenTelemetry's conventions for generative AI.
import type { Context } from '../../sdk/index.ts';
import { llmStats } from '../../sdk/internal.ts';

const LONGEST_MODEL = 128;

export function genAiAttributes(ctx: Context): Record<string, string | number | undefined> {
  const stats = llmStats.get(ctx);
  if (stats === undefined) return {};
  const { usage, firstTokenTime } = stats.meter;
  return {
    'gen_ai.provider.name': stats.provider,
    'gen_ai.request.model': stats.model?.slice(0, LONGEST_MODEL),
    'gen_ai.usage.input_tokens': usage?.prompt,
    'gen_ai.usage.output_tokens': usage?.completion,
    'apisix.llm_instance': stats.instanceName,
    'apisix.llm_time_to_first_token': firstTokenTime,
  };
}

/** For tracers whose tags are all text. */
export function genAiTags(ctx: Context): [name: string, value: string][] {
  return Object.entries(genAiAttributes(ctx))
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [name, String(value)]);
}
