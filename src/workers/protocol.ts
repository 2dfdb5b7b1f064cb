// What passes between the main thread and a serving thread.
import type { AddressInfo } from 'node:net';
import type { EngineSettings } from '../engine/engine.ts';
import type { ExplainRequest } from '../engine/explain/explain.ts';
import type { Trace, TracedBackend, TracedWay } from '../engine/explain/trace.ts';
import type { Binding } from '../engine/io/connection.ts';
import type { PortNumber } from '../engine/listeners/runtime-ports.ts';
import type { LedgerMemory } from '../engine/state/body-ledger.ts';
import type { SharedMemory } from '../engine/state/memory.ts';
import type { MetricsSnapshot } from '../engine/state/metric-registry.ts';
import type { StatsBatch } from '../engine/stats/recorder.ts';
import type { TrafficTotals } from '../engine/traffic-metrics.ts';
import type { UpstreamHealth } from '../engine/upstream/health/report.ts';
import type { Change } from '../model/entity.ts';
import type { ListenerProtocol } from '../model/listener.ts';
import type { ControlReply, ControlRequest } from '../sdk/endpoints.ts';
import type { LogLevel, LogStream } from './logger.ts';

/** What the main thread can ask. A new call needs a line here and a handler in serving.ts. */
export interface Calls {
  configure: { question: EngineSettings; answer: undefined };
  apply: { question: readonly Change[]; answer: undefined };
  /** `source` is for the entry module's `PluginLoader`. */
  stagePlugin: { question: { name: string; source: unknown }; answer: undefined };
  /** If staging failed, the thread goes without the plugin. */
  commitPlugin: { question: string; answer: undefined };
  discardPlugin: { question: undefined; answer: undefined };
  shrinkHeap: { question: undefined; answer: undefined };
  listen: { question: { protocol: ListenerProtocol; binding: Binding }; answer: AddressInfo };
  openPort: { question: { port: PortNumber; binding: Binding }; answer: AddressInfo };
  /** It is answered once the thread accepts no more there. */
  closePort: { question: PortNumber; answer: undefined };
  metrics: { question: undefined; answer: MetricsSnapshot };
  explain: { question: ExplainRequest; answer: Trace };
  health: { question: undefined; answer: UpstreamHealth[] };
  backend: { question: string; answer: TracedBackend };
  ways: { question: string; answer: TracedWay[] };
  stats: { question: undefined; answer: StatsBatch | undefined };
  traffic: { question: undefined; answer: TrafficTotals };
  control: { question: ControlRequest; answer: ControlReply | undefined };
  /** The reply to the request `scrape`. No text means that it failed. */
  scraped: { question: string | undefined; answer: undefined };
  logText: { question: string; answer: undefined };
  drain: { question: { grace: number }; answer: undefined };
}

export type CallName = keyof Calls;
export type Question<Name extends CallName> = Calls[Name]['question'];
export type Answer<Name extends CallName> = Calls[Name]['answer'];
export type Handlers = { [Name in CallName]: (question: Question<Name>) => Answer<Name> | Promise<Answer<Name>> };

export interface CallMessage<Name extends CallName = CallName> {
  id: number;
  name: Name;
  question: Question<Name>;
}

/** What a serving thread can ask. */
export type ThreadRequest = 'scrape' | 'hear-log' | 'stop-hearing-log';

export type ThreadMessage =
  | { type: 'request'; request: ThreadRequest }
  | { type: 'answer'; id: number; answer: unknown }
  | { type: 'failure'; id: number; message: string; code: unknown }
  | { type: 'lines'; stream: LogStream; text: string; lines: number };

/** The words of `ThreadData.vitals`. */
export const HEARTBEAT = 0;
export const UNREAD_CHARACTERS = 1;
export const VITALS_BYTES = 8;
export const HEARTBEAT_INTERVAL = 250;

/** A serving thread's `workerData`. `Setup` is for the entry module, which chooses the plugins. */
export interface ThreadData<Setup = unknown> {
  /** From 0. A replacement has the index of the thread that it replaces. */
  index: number;
  /** Of serving threads. */
  count: number;
  logLevel: LogLevel;
  memory: SharedMemory;
  ledger: LedgerMemory;
  vitals: Int32Array;
  setup: Setup;
}
