// What the plugins need to know of an API for language models. Each API has one module that implements `Protocol`, so
// no plugin looks inside a request, a reply or an event itself. Nothing here changes a body: it returns a new one.
import { type JsonObject, type Reply, reply } from '../../../sdk/index.ts';
import type { TokenUsage } from '../../../sdk/internal.ts';
import type { Framing, StreamEvent } from '../framing/framing.ts';
import { objectsIn, stringOf, stringsIn } from '../json.ts';

export type Body = Readonly<JsonObject>;

/** A message of a prompt, as text. Images and the like are left out, so `texts` may be empty. */
export interface Message {
  /** `system` also for a system prompt that the API keeps apart, and `tool` for a tool's result. */
  readonly role: string;
  readonly texts: readonly string[];
}

export interface NewMessage {
  readonly role: string;
  readonly content: string;
}

export interface Usage extends TokenUsage {
  /** In the API's own words. */
  readonly raw: Body;
}

/** What a whole reply, or one event, says. */
export interface Reading {
  readonly text?: string | undefined;
  /** In a stream, later counts that are above 0 replace earlier ones. */
  readonly usage?: Usage | undefined;
  readonly hasToolCalls?: boolean;
}

/** A reply in the model's place. */
export interface Answer {
  readonly text: string;
  readonly model: string | undefined;
  /** In the API's own words. */
  readonly usage: Body;
}

export interface Streaming {
  readonly framing: Framing;
  /** Whether the event may hold usage or a tool call. It parses nothing, since most events hold neither. */
  isNotable(event: StreamEvent): boolean;
  read(event: StreamEvent): Reading;
  /** Whether it is the last event of a reply that succeeded. */
  isLast(event: StreamEvent): boolean;
  /** A whole stream. */
  answer(answer: Answer): StreamEvent[];
  /** The event that makes a client's library throw. */
  error(status: number, message: string): StreamEvent;
}

export interface Protocol {
  readonly name: string;
  /** How its usual path ends. */
  readonly pathSuffix?: string;
  matches(path: string, body: Body): boolean;

  /** In order, with a system prompt that the API keeps apart first. */
  messages(body: Body): Message[];
  withMessages(body: Body, before: readonly NewMessage[], after: readonly NewMessage[]): Body;
  /** The member of a request that holds the prompt. */
  readonly promptField?: 'messages' | 'input';
  endUser?(body: Body): string | undefined;
  /** What the gateway must change in a request for a provider. It is the same object if that is nothing. */
  prepare?(body: Body): Body;

  read(reply: Body): Reading;
  writeUsage(prompt: number, completion: number): Body;
  answer(answer: Answer): Body;
  error(status: number, message: string): Body;
  /** Absent if its replies have no events that the gateway understands. */
  readonly streaming?: Streaming;
}

export const JSON_TYPE = { 'Content-Type': 'application/json' };

export function errorReply(protocol: Protocol, status: number, message: string): Reply {
  return reply(status, protocol.error(status, message), JSON_TYPE);
}

/** Text, or the `text` of each part of a list. */
export function textsOf(content: unknown): string[] {
  return typeof content === 'string' ? [content] : stringsIn(objectsIn(content).map(({ text }) => text));
}

export const joined = (texts: readonly string[]): string | undefined =>
  texts.length > 0 ? texts.join(' ') : undefined;

export const systemMessage = (texts: string[]): Message[] => (texts.length > 0 ? [{ role: 'system', texts }] : []);

/** For APIs that put tools' results inside a user's message. They become a message of their own, before the rest. */
export function splitToolResults({ role, content }: Body, resultOf: (block: Body) => string[] | undefined): Message[] {
  const results = objectsIn(content).map(resultOf);
  const own = { role: stringOf(role) ?? 'user', texts: textsOf(content) };
  if (results.every((texts) => texts === undefined)) return [own];
  const tool = { role: 'tool', texts: results.flatMap((texts) => texts ?? []) };
  return own.texts.length > 0 ? [tool, own] : [tool];
}

/** The system's messages, and the others. */
export function splitSystem(messages: readonly NewMessage[]): [NewMessage[], NewMessage[]] {
  return [messages.filter(({ role }) => role === 'system'), messages.filter(({ role }) => role !== 'system')];
}
