// Only what has a counterpart is carried over. Thinking blocks, cache marks and Anthropic's own tools have none.
import { isObject } from '../../../../sdk/index.ts';
import { listOf, objectOf, objectsIn, stringOf } from '../../json.ts';
import { type Body, textsOf } from '../../protocols/protocol.ts';
import type { ToolNames } from './tool-names.ts';

const ANTHROPICS_TOOL = /^(?:computer_|bash_|text_editor_|web_search|web_fetch|code_execution_)/;
const TOOL_CHOICES = new Map<unknown, string>(Object.entries({ auto: 'auto', any: 'required', none: 'none' }));
const MEDIA_TYPES = new Map<unknown, string>(Object.entries({ image: 'image/png', document: 'application/pdf' }));
const EFFORT_BY_BUDGET = [
  [4096, 'high'],
  [2048, 'medium'],
  [1024, 'low'],
] as const;
const BILLING = 'x-anthropic-billing-header:';

/** Claude Code puts a value that changes with each request in this block, which would defeat the provider's cache. */
function withoutRequestHash(text: string): string {
  if (text.slice(0, BILLING.length).toLowerCase() !== BILLING) return text;
  const entries = text.slice(BILLING.length).split(';');
  const kept = entries.map((entry) => entry.trim()).filter((entry) => entry !== '' && !entry.startsWith('cch='));
  return kept.length > 0 ? BILLING + kept.join('; ') : '';
}

function partsFrom({ type, text, source }: Body): Body[] {
  if (type === 'text') return typeof text === 'string' ? [{ type, text }] : [];
  if (!MEDIA_TYPES.has(type)) return [];
  const { type: kind, data, media_type, url } = objectOf(source);
  if (kind === 'text' && typeof data === 'string') return [{ type: 'text', text: data }];
  const inline = stringOf(data) && `data:${stringOf(media_type) ?? MEDIA_TYPES.get(type)};base64,${data}`;
  const address = kind === 'base64' ? inline : kind === 'url' && type === 'image' && stringOf(url);
  return address ? [{ type: 'image_url', image_url: { url: address } }] : [];
}

function toolMessageFrom({ tool_use_id: tool_call_id, content }: Body): Body {
  const parts = objectsIn(content).flatMap(partsFrom);
  const hasMedia = parts.some(({ type }) => type !== 'text');
  return { role: 'tool', tool_call_id, content: hasMedia ? parts : (stringOf(content) ?? textsOf(parts).join('')) };
}

function messagesFrom(message: unknown, at: number, names: ToolNames): Body[] {
  const { role, content } = objectOf(message);
  if (typeof role !== 'string') throw new Error(`invalid message at index ${at}: it has no role`);
  if (typeof content === 'string') return [{ role, content }];
  if (!Array.isArray(content)) throw new Error(`invalid message content at index ${at}`);
  const blocks = objectsIn(content);
  const parts = blocks.flatMap(partsFrom);
  const results = blocks.filter(({ type, tool_use_id }) => type === 'tool_result' && typeof tool_use_id === 'string');
  // OpenAI wants tools' results straight after the calls.
  if (results.length > 0)
    return [...results.map(toolMessageFrom), ...(parts.length > 0 ? [{ role, content: parts }] : [])];
  const tool_calls = blocks.flatMap(({ type, id, name, input = {} }) =>
    type === 'tool_use' && typeof id === 'string' && typeof name === 'string'
      ? { id, type: 'function', function: { name: names.forProvider(name), arguments: JSON.stringify(input) } }
      : [],
  );
  const text = textsOf(parts).join('');
  if (tool_calls.length > 0) return [{ role, content: text || undefined, tool_calls }];
  return [{ role, content: role === 'assistant' || parts.length === 0 ? text : parts }];
}

function toolMembers({ tools, tool_choice }: Body, names: ToolNames): Body {
  const declared = objectsIn(tools).flatMap(({ type, name, description, input_schema: parameters }) =>
    typeof name === 'string' && name !== '' && !ANTHROPICS_TOOL.test(stringOf(type) ?? '')
      ? { name, description, parameters }
      : [],
  );
  // OpenAI refuses a choice when there is nothing to choose from.
  if (declared.length === 0) return {};
  const { type, name, disable_parallel_tool_use } = objectOf(tool_choice);
  const chosen = declared.find((tool) => tool.name === name);
  const named = { type: 'function', function: { name: chosen ? names.forProvider(chosen.name) : name } };
  return {
    tools: declared.map((tool) => ({ type: 'function', function: { ...tool, name: names.forProvider(tool.name) } })),
    tool_choice: type === 'tool' && typeof name === 'string' ? named : TOOL_CHOICES.get(type),
    parallel_tool_calls: disable_parallel_tool_use === true ? false : undefined,
  };
}

function effortFrom({ thinking, output_config }: Body): string | undefined {
  const { type, budget_tokens } = objectOf(thinking);
  if (type === 'adaptive') return stringOf(objectOf(output_config).effort) || 'medium';
  if (type !== 'enabled') return undefined;
  return (
    EFFORT_BY_BUDGET.find(([least]) => typeof budget_tokens === 'number' && budget_tokens >= least)?.[1] ?? 'minimal'
  );
}

/** OpenAI's strict mode wants every object closed, and all of its members required. */
function strict(schema: unknown): unknown {
  if (!isObject(schema)) return schema;
  const changed = { ...schema, items: strict(schema.items) };
  const nested = Object.entries(schema).flatMap(([keyword, held]) => {
    if (/^(?:any|one|all)Of$/.test(keyword)) return [[keyword, listOf(held).map(strict)]];
    if (!/^(?:properties|\$defs|definitions)$/.test(keyword) || !isObject(held)) return [];
    return [[keyword, Object.fromEntries(Object.entries(held).map(([name, each]) => [name, strict(each)]))]];
  });
  const isClosed = schema.type === 'object' && isObject(schema.properties);
  const closing = isClosed && {
    additionalProperties: false,
    required: Object.keys(objectOf(schema.properties)).sort(),
  };
  return { ...changed, ...Object.fromEntries(nested), ...closing };
}

function responseFormatFrom({ output_format, output_config }: Body): Body | undefined {
  const isGiven = Object.keys(objectOf(output_format)).length > 0;
  const { type, schema } = objectOf(isGiven ? output_format : objectOf(output_config).format);
  if (type !== 'json_schema' || Object.keys(objectOf(schema)).length === 0) return undefined;
  return { type, json_schema: { name: 'structured_output', schema: strict(schema), strict: true } };
}

export function chatRequestFrom(request: Body, names: ToolNames): Body {
  const { system, messages, stop_sequences } = request;
  if (listOf(messages).length === 0) throw new Error('missing messages');
  const instructions = stringOf(system) ?? textsOf(system).map(withoutRequestHash).join('');
  return {
    model: stringOf(request.model),
    messages: [
      ...(instructions === '' ? [] : [{ role: 'system', content: instructions }]),
      ...listOf(messages).flatMap((message, at) => messagesFrom(message, at, names)),
    ],
    ...toolMembers(request, names),
    stream: request.stream,
    max_completion_tokens: request.max_tokens,
    temperature: request.temperature,
    top_p: request.top_p,
    stop: Array.isArray(stop_sequences) ? stop_sequences : undefined,
    reasoning_effort: effortFrom(request),
    response_format: responseFormatFrom(request),
    user: stringOf(objectOf(request.metadata).user_id),
    service_tier: stringOf(request.service_tier),
  };
}
