import type { Context, JsonObject } from '../../../sdk/index.ts';
import type { ModelCall } from '../call.ts';
import { promptOf } from '../prompt.ts';
import type { ProxyConfig } from './schema.ts';

/** Each member of `llm_summary`, with its variable. */
const SUMMARY = Object.entries({
  request_model: 'request_llm_model',
  model: 'llm_model',
  instance: 'llm_instance',
  duration: 'llm_time_to_first_token',
  upstream_response_time: 'apisix_upstream_response_time',
  prompt_tokens: 'llm_prompt_tokens',
  completion_tokens: 'llm_completion_tokens',
  total_tokens: 'llm_total_tokens',
  cache_read_input_tokens: 'llm_cache_read_input_tokens',
  cache_creation_input_tokens: 'llm_cache_creation_input_tokens',
  reasoning_tokens: 'llm_reasoning_tokens',
  tokens_estimated: 'llm_tokens_estimated',
  stream: 'llm_stream',
  tool_count: 'llm_tool_count',
  has_tool_calls: 'llm_has_tool_calls',
  end_user_id: 'llm_end_user_id',
  content_risk_level: 'llm_content_risk_level',
});

export function logFields(ctx: Context, call: ModelCall, logging: NonNullable<ProxyConfig['logging']>): JsonObject {
  const fields: JsonObject = {};
  if (logging.summaries) fields.llm_summary = Object.fromEntries(SUMMARY.map(([key, name]) => [key, ctx.var(name)]));
  if (!logging.payloads) return fields;
  const prompt = promptOf(ctx);
  const field = call.protocol.promptField;
  fields.llm_request = { messages: field && 'body' in prompt ? prompt.body[field] : undefined, stream: call.isStream };
  fields.llm_response_text = { content: call.meter.text };
  return fields;
}
