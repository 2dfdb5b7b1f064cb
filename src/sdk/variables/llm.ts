// What is known of a request to a language model, for variables, logs, metrics and traces.
import type { JsonObject } from '../../base/json.ts';
import { RequestState, type VariableValue } from '../context.ts';
import type { Getter, Getters } from './getter.ts';

export interface TokenUsage {
  readonly prompt: number;
  readonly completion: number;
  readonly total: number;
  readonly cacheRead: number;
  readonly cacheCreation: number;
  readonly reasoning: number;
}

/** Times are whole milliseconds from the start of the latest attempt. */
export interface LlmMeasures {
  readonly usage: TokenUsage | undefined;
  /** The call ended before the provider had reported its usage. */
  readonly isEstimated: boolean;
  readonly text: string | undefined;
  readonly hasToolCalls: boolean;
  readonly firstTokenTime: number | undefined;
  readonly duration: number;
}

export interface LlmStats {
  readonly isStream: boolean;
  readonly instanceName: string;
  readonly provider: string;
  /** The one that the client named, and the one that is called. */
  readonly requestModel: string | undefined;
  readonly model: string | undefined;
  readonly toolCount: number;
  readonly endUser: string | undefined;
  readonly meter: LlmMeasures;
  /** What the route wants added to loggers' entries. */
  readonly logFields: (() => JsonObject) | undefined;
}

export const llmStats = new RequestState<LlmStats>();

function ofCall(read: (stats: LlmStats) => VariableValue, otherwise: VariableValue): Getter {
  return (ctx) => {
    const stats = llmStats.get(ctx);
    return (stats && read(stats)) ?? otherwise;
  };
}

const tokens = (kind: keyof TokenUsage): Getter => ofCall(({ meter }) => meter.usage?.[kind], 0);

export const LLM_VARIABLES: Getters = {
  request_type: ofCall(({ isStream }) => (isStream ? 'ai_stream' : 'ai_chat'), 'traditional_http'),
  request_llm_model: ofCall(({ requestModel }) => requestModel, ''),
  llm_model: ofCall(({ model }) => model, ''),
  llm_instance: ofCall(({ instanceName }) => instanceName, ''),
  llm_stream: ofCall(({ isStream }) => String(isStream), 'false'),
  llm_tool_count: ofCall(({ toolCount }) => toolCount, 0),
  llm_end_user_id: ofCall(({ endUser }) => endUser, ''),
  llm_time_to_first_token: ofCall(({ meter }) => meter.firstTokenTime, 0),
  llm_has_tool_calls: ofCall(({ meter }) => String(meter.hasToolCalls), 'false'),
  llm_response_text: ofCall(({ meter }) => meter.text, undefined),
  llm_prompt_tokens: tokens('prompt'),
  llm_completion_tokens: tokens('completion'),
  llm_total_tokens: tokens('total'),
  llm_cache_read_input_tokens: tokens('cacheRead'),
  llm_cache_creation_input_tokens: tokens('cacheCreation'),
  llm_reasoning_tokens: tokens('reasoning'),
  llm_tokens_estimated: ofCall(({ meter }) => String(meter.isEstimated), 'false'),
  llm_content_risk_level: () => '',
};
