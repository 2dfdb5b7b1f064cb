// Measures one attempt at a provider: its tokens, its text and its times.
import { performance } from 'node:perf_hooks';
import type { LlmMeasures } from '../../sdk/internal.ts';
import type { StreamEvent } from './framing/framing.ts';
import type { Body, Protocol, Reading, Usage } from './protocols/protocol.ts';

/** Characters of a stream's text that are kept. */
export const LONGEST_TEXT = 1024 * 1024;
const BYTES_PER_TOKEN = 4;
/** An image or a file in a request is long, and costs few tokens. */
const MOST_ESTIMATED_PROMPT = 32_768;
/** Finds what the model wrote in an event of any protocol, without parsing it. */
const GENERATED = /"(?:content|text|delta|arguments|input|partial_json|thinking|reasoning(?:_content)?)": ?"([^"]+)/;

function merged(earlier: Usage, later: Usage): Usage {
  const [prompt, completion] = [later.prompt || earlier.prompt, later.completion || earlier.completion];
  const counts = Object.entries(later.raw).filter(([, value]) => typeof value === 'number' && value > 0);
  return {
    prompt,
    completion,
    total: Math.max(later.total, prompt + completion),
    cacheRead: later.cacheRead || earlier.cacheRead,
    cacheCreation: later.cacheCreation || earlier.cacheCreation,
    reasoning: later.reasoning || earlier.reasoning,
    raw: { ...earlier.raw, ...Object.fromEntries(counts) },
  };
}

export class Meter implements LlmMeasures {
  text: string | undefined;
  hasToolCalls = false;
  firstTokenTime: number | undefined;
  readonly #startedAt = performance.now();
  #duration: number | undefined;
  #reported: Usage | undefined;
  /** Set while the provider may have used tokens that it has not reported. */
  #unreported: { protocol: Protocol; prompt: number } | undefined;
  /** Estimated from the events since the last report. */
  #generated = 0;

  /** A provider reports at the end, so for a call that did not get there, this is an estimate. */
  get usage(): Usage | undefined {
    const reported = this.#reported;
    if (this.#unreported === undefined || !this.isEstimated) return reported;
    const prompt = reported?.prompt || this.#unreported.prompt;
    const completion = (reported?.completion ?? 0) + this.#generated;
    const raw = this.#unreported.protocol.writeUsage(prompt, completion);
    const estimate = {
      prompt,
      completion,
      total: prompt + completion,
      cacheRead: 0,
      cacheCreation: 0,
      reasoning: 0,
      raw,
    };
    return reported ? merged(reported, estimate) : estimate;
  }

  get isEstimated(): boolean {
    return this.#unreported !== undefined && (this.#reported === undefined || this.#generated > 0);
  }

  get duration(): number {
    return this.#duration ?? Math.floor(performance.now() - this.#startedAt);
  }

  onSent(protocol: Protocol, bodyBytes: number): void {
    const prompt = Math.min(Math.ceil(bodyBytes / BYTES_PER_TOKEN), MOST_ESTIMATED_PROMPT);
    if (protocol.promptField !== undefined) this.#unreported = { protocol, prompt };
  }

  /** The provider has said all that it used, or has used nothing. */
  onSettled(): void {
    this.#unreported = undefined;
  }

  onOutput(): void {
    this.firstTokenTime ??= this.duration;
  }

  onEnd(): void {
    this.#duration = this.duration;
  }

  onReply(protocol: Protocol, reply: Body): void {
    this.#add(protocol.read(reply), true);
  }

  onEvent({ streaming }: Protocol, event: StreamEvent, wantsText: boolean): void {
    if (streaming === undefined || event.type === '') return;
    this.#generated += Math.ceil((GENERATED.exec(event.data)?.[1]?.length ?? 0) / BYTES_PER_TOKEN);
    if (wantsText || streaming.isNotable(event)) this.#add(streaming.read(event), wantsText);
  }

  #add({ text, usage, hasToolCalls = false }: Reading, keepsText: boolean): void {
    this.hasToolCalls ||= hasToolCalls;
    if (keepsText && text !== undefined && (this.text?.length ?? 0) < LONGEST_TEXT)
      this.text = (this.text ?? '') + text;
    if (usage === undefined) return;
    this.#reported = this.#reported ? merged(this.#reported, usage) : usage;
    this.#generated = 0;
  }
}
