import { isObject, parseJson } from '../../../../sdk/index.ts';
import type { StreamEvent } from '../../framing/framing.ts';
import { sseEvent, typedEvent } from '../../framing/sse.ts';
import { objectOf, objectsIn, stringOf } from '../../json.ts';
import { DONE } from '../../protocols/openai-chat.ts';
import type { Body } from '../../protocols/protocol.ts';
import type { EventConverter } from '../conversion.ts';
import { errorFrom, stopReasonFrom, thinkingIn, usageFrom } from './reply.ts';
import type { ToolNames } from './tool-names.ts';

const MOST_TOOL_CALLS = 1024;

/** Chat's chunks are flat. Anthropic's events open and close a message, and each block within it. */
export class MessageEvents implements EventConverter {
  readonly #names: ToolNames;
  #state: 'unstarted' | 'started' | 'stopped' = 'unstarted';
  #blocks = 0;
  /** The type of the latest block, while it is open. */
  #open: unknown;
  /** The block of each tool call. */
  readonly #toolBlocks = new Map<unknown, number>();
  /** The usage may follow it, in a chunk of its own. */
  #stopReason: string | undefined;
  #usage: unknown;

  constructor(names: ToolNames) {
    this.#names = names;
  }

  push(event: StreamEvent, out: StreamEvent[]): void {
    if (this.#state === 'stopped') return;
    // A comment keeps the connection alive.
    if (event.type === '' && this.#state === 'started') out.push(typedEvent('ping'));
    if (event.type !== 'message' || event.data.trim() === '') return;
    if (event.data === DONE) {
      this.#stop(out);
      return;
    }
    const chunk = parseJson(event.data);
    if (!isObject(chunk)) throw new Error('an event is not a JSON object');
    if (chunk.error) {
      out.push(sseEvent(errorFrom(chunk.error, 500), 'error'));
      this.#state = 'stopped';
    } else this.#convert(chunk, out);
  }

  end(out: StreamEvent[]): void {
    if (this.#state === 'unstarted') throw new Error('it has no events of Chat Completions');
    if (this.#state === 'started' && this.#stopReason === undefined) throw new Error('it ends too early');
    this.#stop(out);
  }

  #convert({ id, model, choices, usage }: Body, out: StreamEvent[]): void {
    if (this.#state === 'unstarted') {
      const head = {
        id,
        type: 'message',
        role: 'assistant',
        model,
        content: [],
        stop_reason: null,
        stop_sequence: null,
      };
      out.push(typedEvent('message_start', { message: { ...head, usage: usageFrom(undefined) } }));
      this.#state = 'started';
    }
    this.#usage = usage ?? this.#usage;
    if (this.#stopReason !== undefined) return;
    const [choice = {}] = objectsIn(choices);
    const delta = objectOf(choice.delta);
    this.#addText('thinking', thinkingIn(delta), out);
    this.#addText('text', stringOf(delta.content), out);
    for (const call of objectsIn(delta.tool_calls)) this.#addToolCall(call, out);
    const finish = stringOf(choice.finish_reason)?.trim();
    if (!finish || finish === 'null') return;
    this.#closeBlock(out);
    this.#stopReason = stopReasonFrom(finish);
  }

  #addText(type: 'text' | 'thinking', text: string | undefined, out: StreamEvent[]): void {
    if (!text) return;
    if (this.#open !== type) this.#openBlock({ type, [type]: '' }, out);
    // Nearly every event is one of these, and writing it from objects costs as much as parsing the provider's.
    const delta = `{"type":"${type}_delta","${type}":${JSON.stringify(text)}}`;
    const data = `{"type":"content_block_delta","index":${this.#blocks - 1},"delta":${delta}}`;
    out.push(sseEvent(data, 'content_block_delta'));
  }

  #addToolCall(call: Body, out: StreamEvent[]): void {
    const { name, arguments: partial_json } = objectOf(call.function);
    // Gemini gives no index, and each call whole.
    const key = typeof call.index === 'number' ? call.index : stringOf(call.id)?.slice(0, 128);
    if (!this.#toolBlocks.has(key)) {
      if (this.#toolBlocks.size >= MOST_TOOL_CALLS) throw new Error(`it has over ${MOST_TOOL_CALLS} tool calls`);
      this.#toolBlocks.set(key, this.#blocks);
      this.#openBlock({ type: 'tool_use', id: call.id ?? '', name: this.#names.forClient(name), input: {} }, out);
    }
    if (!stringOf(partial_json)) return;
    const delta = { type: 'input_json_delta', partial_json };
    out.push(typedEvent('content_block_delta', { index: this.#toolBlocks.get(key), delta }));
  }

  #openBlock(content_block: Body, out: StreamEvent[]): void {
    this.#closeBlock(out);
    this.#open = content_block.type;
    out.push(typedEvent('content_block_start', { index: this.#blocks++, content_block }));
  }

  #closeBlock(out: StreamEvent[]): void {
    if (this.#open !== undefined) out.push(typedEvent('content_block_stop', { index: this.#blocks - 1 }));
    this.#open = undefined;
  }

  #stop(out: StreamEvent[]): void {
    if (this.#state !== 'started') return;
    this.#closeBlock(out);
    const delta = { stop_reason: this.#stopReason ?? 'end_turn', stop_sequence: null };
    out.push(typedEvent('message_delta', { delta, usage: usageFrom(this.#usage) }), typedEvent('message_stop'));
    this.#state = 'stopped';
  }
}
