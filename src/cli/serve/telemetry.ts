// The main thread's logs and metrics. Only this thread writes to the process's output.
import { createWriteStream, fstatSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Writable } from 'node:stream';
import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import { within } from '../../base/timers.ts';
import { MetricRegistry } from '../../engine/state/metric-registry.ts';
import { LogRelay } from '../../workers/log-relay.ts';
import { createLogger, droppedLines, type LineWriter, type LogLevel } from '../../workers/logger.ts';
import type { Settings } from '../settings/load.ts';
import { LineSink } from './line-sink.ts';

export interface Telemetry {
  log: Logger;
  write: LineWriter;
  metrics: MetricRegistry;
  logRelay: LogRelay;
  setLevel(level: LogLevel): void;
  /** Waits a short while for the readers of the logs. */
  flush(): Promise<unknown>;
}

/** The log's bound is the higher, so that access lines cannot crowd it out of a pipe that both use. */
const MOST_WAITING = { access: 4 * 1024 * 1024, log: 5 * 1024 * 1024 };
const FLUSH_TIME = 2000;

/** Node's own streams do not block on pipes and sockets, but do on files and terminals. */
function open(fd: number): Writable {
  const stats = fstatSync(fd);
  if (fd <= 2 && (stats.isFIFO() || stats.isSocket())) return fd === 1 ? process.stdout : process.stderr;
  return createWriteStream('', { fd, autoClose: false });
}

function openFile(flag: string, path: string): number {
  try {
    mkdirSync(dirname(path), { recursive: true });
    return openSync(path, 'a');
  } catch (error) {
    throw new Error(`--${flag}: ${messageOf(error)}`);
  }
}

/** After `2>&1`, two writers would cut into each other's lines. */
function isOneOutput(accessFd: number, logFd: number): boolean {
  const [out, err] = [fstatSync(accessFd), fstatSync(logFd)];
  return out.dev === err.dev && out.ino === err.ino;
}

export function createTelemetry({ logLevel, logFile, accessLogFile, configWarnings }: Settings): Telemetry {
  const accessFd = accessLogFile === undefined ? 1 : openFile('access-log-file', accessLogFile);
  const logFd = logFile === undefined ? 2 : openFile('log-file', logFile);
  const access = new LineSink(open(accessFd));
  const sinks = { access, log: isOneOutput(accessFd, logFd) ? access : new LineSink(open(logFd)) };
  const metrics = new MetricRegistry((err) => log.error({ err }, 'a metric could not be collected'));
  const dropped = droppedLines(metrics);
  const logRelay = new LogRelay(metrics);
  const write: LineWriter = (stream, text, lines) => {
    if (stream === 'log') logRelay.offer(text, lines);
    if (!sinks[stream].offer(text, MOST_WAITING[stream])) dropped.series(stream).value += lines;
  };
  const log = createLogger(logLevel, write);
  // The file's own log level must not hide what is wrong with the file.
  for (const warning of configWarnings) createLogger('warn', write).warn({}, warning);
  const flush = (): Promise<unknown> => within(FLUSH_TIME, Promise.all([sinks.access.flushed(), sinks.log.flushed()]));
  const setLevel = (next: LogLevel): void => void Object.assign(log, { level: next });
  return { log, write, metrics, logRelay, setLevel, flush };
}
