// Amazon Bedrock's Converse API.
import { isObject } from '../../../sdk/index.ts';
import { awsEvent, awsEventStream } from '../framing/aws-event-stream.ts';
import type { StreamEvent } from '../framing/framing.ts';
import { countOf, listOf, objectOf, objectsIn, parseObject, stringOf } from '../json.ts';
import {
  type Body,
  joined,
  type NewMessage,
  type Protocol,
  type Reading,
  splitSystem,
  splitToolResults,
  systemMessage,
  textsOf,
  type Usage,
} from './protocol.ts';

function usageOf(raw: unknown): Usage | undefined {
  if (!isObject(raw)) return undefined;
  const [prompt, completion] = [countOf(raw.inputTokens), countOf(raw.outputTokens)];
  const [cacheRead, cacheCreation] = [countOf(raw.cacheReadInputTokens), countOf(raw.cacheWriteInputTokens)];
  const total = countOf(raw.totalTokens) || prompt + completion;
  return { prompt, completion, total, cacheRead, cacheCreation, reasoning: 0, raw };
}

const toolResultOf = ({ toolResult }: Body): string[] | undefined =>
  isObject(toolResult) ? textsOf(toolResult.content) : undefined;
const block = ({ content }: NewMessage): Body => ({ text: content });
const turn = (message: NewMessage): Body => ({ role: message.role, content: [block(message)] });

function withMessages(body: Body, before: readonly NewMessage[], after: readonly NewMessage[]): Body {
  const [[systemBefore, first], [systemAfter, last]] = [splitSystem(before), splitSystem(after)];
  const system = [...systemBefore.map(block), ...listOf(body.system), ...systemAfter.map(block)];
  const messages = [...first.map(turn), ...listOf(body.messages), ...last.map(turn)];
  return system.length > 0 ? { ...body, system, messages } : { ...body, messages };
}

function read({ output, usage }: Body): Reading {
  const { content } = objectOf(objectOf(output).message);
  const hasToolCalls = objectsIn(content).some(({ toolUse }) => isObject(toolUse));
  return { text: joined(textsOf(content)), usage: usageOf(usage), hasToolCalls };
}

function readEvent({ data }: StreamEvent): Reading {
  const { delta, start, usage } = parseObject(data);
  return {
    text: stringOf(objectOf(delta).text),
    usage: usageOf(usage),
    hasToolCalls: isObject(objectOf(start).toolUse),
  };
}

export const bedrockConverse: Protocol = {
  name: 'bedrock-converse',
  pathSuffix: '/converse',
  matches: (path, { messages }) => path.endsWith('/converse') && Array.isArray(messages),
  messages: ({ system, messages }) => [
    ...systemMessage(textsOf(system)),
    ...objectsIn(messages).flatMap((each) => splitToolResults(each, toolResultOf)),
  ],
  withMessages,
  promptField: 'messages',
  // `stream` is a word to the gateway. Bedrock goes by the path, and refuses members that it does not know.
  prepare: (body) => (body.stream === undefined ? body : { ...body, stream: undefined }),
  read,
  writeUsage: (inputTokens, outputTokens) => ({ inputTokens, outputTokens, totalTokens: inputTokens + outputTokens }),
  answer: ({ text, usage }) => ({
    output: { message: turn({ role: 'assistant', content: text }) },
    stopReason: 'end_turn',
    usage,
  }),
  error: (_, message) => ({ message }),
  streaming: {
    framing: awsEventStream,
    isNotable: ({ type }) => type === 'metadata' || type === 'contentBlockStart',
    read: readEvent,
    isLast: ({ type }) => type === 'metadata',
    answer: ({ text, usage }) => [
      awsEvent('messageStart', { role: 'assistant' }),
      awsEvent('contentBlockDelta', { contentBlockIndex: 0, delta: { text } }),
      awsEvent('contentBlockStop', { contentBlockIndex: 0 }),
      awsEvent('messageStop', { stopReason: 'end_turn' }),
      awsEvent('metadata', { usage }),
    ],
    error: (_, message) => awsEvent('modelStreamErrorException', { message }, 'exception'),
  },
};
