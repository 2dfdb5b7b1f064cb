// The two ways in which a stream is judged while it passes.
import { isObject, parseJson } from '../../../sdk/index.ts';
import { answerEvents, type FilteredEvents, type ModelCall } from '../call.ts';
import type { StreamEvent } from '../framing/framing.ts';
import { sse, sseEvent } from '../framing/sse.ts';
import { openAiChat } from '../protocols/openai-chat.ts';
import type { Streaming } from '../protocols/protocol.ts';
import type { ModerationConfig } from './schema.ts';
import { higherRisk, type RiskLevel, type Verdict } from './verdict.ts';

/** Bytes of text at which a batch is judged, whatever the settings. */
const LARGEST_BATCH = 256 * 1024;
const LONGEST_CARRIED_WORD = 32;
export const UNJUDGED_REPLY = 'the reply could not be moderated';

/** Gives nothing if the service could not judge. */
type JudgeReply = (text: string) => Promise<Verdict | undefined>;
type EventFilter = (events: readonly StreamEvent[], isLast: boolean) => Promise<FilteredEvents>;

/** The text that has not been judged yet. */
class Batch {
  bytes = 0;
  #text = '';

  add(text = ''): void {
    this.#text += text;
    this.bytes += Buffer.byteLength(text);
  }

  /** The last word may be unfinished, so it begins the next batch too. */
  take(): string {
    const text = this.#text;
    this.#text = /[\p{L}\p{N}]*$/u.exec(text.slice(-LONGEST_CARRIED_WORD))?.[0] ?? '';
    this.bytes = 0;
    return text;
  }
}

const unjudged = (streaming: Streaming): FilteredEvents => ({
  events: [streaming.error(500, UNJUDGED_REPLY)],
  stop: true,
});

export function realtimeCheck(
  call: ModelCall,
  streaming: Streaming,
  config: ModerationConfig,
  judge: JudgeReply,
): EventFilter {
  const batch = new Batch();
  const fullSize = Math.min(config.stream_check_cache_size, LARGEST_BATCH);
  let judgedAt: number | undefined;
  let hasBegun = false;

  /** Only in Chat Completions can an answer follow the start of another. */
  const denialEvents = (text: string): StreamEvent[] =>
    hasBegun && call.protocol !== openAiChat ? [streaming.error(400, text)] : answerEvents(call, text);

  return async (events, isLast) => {
    for (const event of events) batch.add(streaming.read(event).text);
    const now = performance.now();
    judgedAt ??= now;
    const isDue = batch.bytes >= fullSize || now - judgedAt >= config.stream_check_interval * 1000;
    if (batch.bytes > 0 && (isDue || isLast || events.some(streaming.isLast))) {
      judgedAt = now;
      const verdict = await judge(batch.take());
      if (verdict === undefined) return unjudged(streaming);
      if (verdict.denial !== undefined) return { events: denialEvents(verdict.denial), stop: true };
    }
    hasBegun ||= events.some(({ type }) => type !== '');
    return { events };
  };
}

function withRiskLevel(event: StreamEvent, level: RiskLevel): StreamEvent {
  const data = parseJson(event.data);
  return isObject(data) ? sseEvent({ ...data, risk_level: level }, event.type) : event;
}

/** An event that may be the last before the end mark waits for the next one, since the verdict may go into it. */
export function finalPacketCheck(streaming: Streaming, judge: JudgeReply): EventFilter {
  const batch = new Batch();
  let level: RiskLevel = 'none';
  let held: StreamEvent[] = [];

  return async (events, isLast) => {
    const passed: StreamEvent[] = [];
    for (const event of events) {
      const { text, usage, hasToolCalls } = streaming.read(event);
      batch.add(text);
      if (event.type === '') passed.push(event);
      else if (streaming.isLast(event) && !held.some(streaming.isLast)) held.push(event);
      else {
        passed.push(...held);
        held = [];
        (usage !== undefined || !(text || hasToolCalls) ? held : passed).push(event);
      }
    }
    const isOver = isLast || held.some(streaming.isLast);
    if (batch.bytes >= (isOver ? 1 : LARGEST_BATCH)) {
      const verdict = await judge(batch.take());
      if (verdict === undefined) return unjudged(streaming);
      level = higherRisk(level, verdict.level);
    }
    if (!isOver) return { events: passed };
    const ending = held.splice(0).map((event) => (streaming.framing === sse ? withRiskLevel(event, level) : event));
    return { events: [...passed, ...ending] };
  };
}
