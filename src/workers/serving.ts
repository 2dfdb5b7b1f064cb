// The inside of a serving thread: an engine that does what the main thread asks.
import { getHeapStatistics } from 'node:v8';
import { type MessagePort, threadId } from 'node:worker_threads';
import { isObject, messageOf } from '../base/json.ts';
import type { PluginCatalog } from '../catalog/catalog.ts';
import { Engine, type EngineServices, type StagedPlugin } from '../engine/engine.ts';
import { BodyLedger } from '../engine/state/body-ledger.ts';
import { openSharedState } from '../engine/state/memory.ts';
import { MetricRegistry } from '../engine/state/metric-registry.ts';
import { ThrottledLog } from '../engine/throttled-log.ts';
import type { Plugin } from '../sdk/plugin.ts';
import { shrinkHeap } from './heap.ts';
import { createLogger, droppedLines, type LineWriter, logStrayErrors } from './logger.ts';
import { MainLink } from './main-link.ts';
import {
  type CallMessage,
  type CallName,
  type Handlers,
  HEARTBEAT,
  HEARTBEAT_INTERVAL,
  type ThreadData,
  type ThreadMessage,
  UNREAD_CHARACTERS,
} from './protocol.ts';

/** Log text that may wait for a busy main thread. */
const MOST_UNREAD_CHARACTERS = 8 * 1024 * 1024;

export interface PluginLoader {
  /** With no source, the built-in plugin of that name, if there is one. */
  load(name: string, source: unknown): Promise<Plugin | undefined>;
}

function createHandlers(
  services: EngineServices & { link: MainLink },
  loader: PluginLoader,
  threadMetrics: MetricRegistry,
): Handlers {
  let staged: StagedPlugin | undefined;
  let configured: Engine | undefined;
  const engine = (): Engine => {
    if (!configured) throw new Error('the thread is not configured yet');
    return configured;
  };
  return {
    configure(settings): undefined {
      configured = new Engine(settings, services);
    },
    apply: (changes) => void engine().apply(changes),
    async stagePlugin({ name, source }): Promise<undefined> {
      staged = engine().stagePlugin(name, await loader.load(name, source));
    },
    commitPlugin(name): undefined {
      (staged ?? engine().stagePlugin(name, undefined)).commit();
      staged = undefined;
    },
    discardPlugin(): undefined {
      staged?.discard();
      staged = undefined;
    },
    shrinkHeap: async () => void (await shrinkHeap()),
    listen: ({ protocol, binding }) => engine().listen(protocol, binding),
    openPort: ({ port, binding }) => engine().openPort(port, binding),
    closePort: (port) => void engine().closePort(port),
    metrics: () => [...engine().metrics.snapshot(), ...threadMetrics.snapshot()],
    explain: (explainRequest) => engine().explain(explainRequest),
    health: () => engine().health(),
    backend: (id) => engine().describeBackend(id),
    ways: (routeId) => engine().describeWays(routeId),
    stats: () => engine().takeStats(),
    traffic: () => engine().traffic(),
    control: (request) => engine().callControlEndpoint(request),
    scraped: (text) => void services.link.onScraped(text),
    logText: (text) => void services.link.onLogText(text),
    drain: async ({ grace }) => void (await configured?.close(grace)),
  };
}

function measureThread(index: number): MetricRegistry {
  const metrics = new MetricRegistry();
  const labels = ['worker'];
  const heap = metrics.gauge({ name: 'portico_worker_heap_bytes', help: 'JavaScript heap in use.', labels });
  const busy = metrics.counter({
    name: 'portico_worker_busy_seconds_total',
    help: 'Time that a worker has been busy.',
    labels,
  });
  metrics.beforeScrape(() => {
    heap.series(String(index)).value = getHeapStatistics().used_heap_size;
    busy.series(String(index)).value = performance.eventLoopUtilization().active / 1000;
  });
  return metrics;
}

export function runServingThread(
  port: MessagePort,
  data: ThreadData,
  catalog: PluginCatalog,
  loader: PluginLoader,
): void {
  const { index, logLevel, memory, vitals } = data;
  // Small bodies are cut from this pool, and Node 20's own 8 KiB is replaced every few requests.
  Buffer.poolSize = 64 * 1024;
  const post = (message: ThreadMessage): void => port.postMessage(message);
  const metrics = measureThread(index);
  const dropped = droppedLines(metrics);
  const write: LineWriter = (stream, text, lines) => {
    if (Atomics.load(vitals, UNREAD_CHARACTERS) + text.length > MOST_UNREAD_CHARACTERS) {
      dropped.series(stream).value += lines;
      return;
    }
    Atomics.add(vitals, UNREAD_CHARACTERS, text.length);
    post({ type: 'lines', stream, text, lines });
  };
  const log = createLogger(logLevel, write, { worker: index });
  logStrayErrors(new ThrottledLog(log));

  const shared = openSharedState(memory, threadId);
  const writeAccessLog = (batch: string, lines: number): void => write('access', batch, lines);
  const link = new MainLink((request) => post({ type: 'request', request }));
  const ledger = new BodyLedger(data.ledger, threadId);
  const handlers = createHandlers({ catalog, shared, log, link, ledger, writeAccessLog }, loader, metrics);
  const beat = (): number => Atomics.add(vitals, HEARTBEAT, 1);
  setInterval(beat, HEARTBEAT_INTERVAL);

  async function answer<Name extends CallName>({ id, name, question }: CallMessage<Name>): Promise<void> {
    beat();
    try {
      post({ type: 'answer', id, answer: await handlers[name](question) });
    } catch (error) {
      post({ type: 'failure', id, message: messageOf(error), code: isObject(error) ? error.code : undefined });
    }
  }
  port.on('message', answer);
}
