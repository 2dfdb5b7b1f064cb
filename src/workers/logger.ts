import { pino, stdTimeFunctions } from 'pino';
import { isObject, type JsonObject } from '../base/json.ts';
import type { Logger } from '../base/logger.ts';
import { hideUrlCredentialsInJson } from '../base/url-credentials.ts';
import type { Family, Metrics, Tally } from '../sdk/metrics.ts';

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';
export type LogStream = 'log' | 'access';

/** Takes whole lines, and never blocks. */
export type LineWriter = (stream: LogStream, text: string, lines: number) => void;

/** Libraries hang requests and configurations on their errors, and those may hold secrets. */
function describeError(error: unknown): JsonObject {
  if (!(error instanceof Error)) return { message: isObject(error) ? 'an object that is not an Error' : String(error) };
  const cause = error.cause instanceof Error ? error.cause.message : undefined;
  const code = 'code' in error ? error.code : undefined;
  return { type: error.name, message: error.message, code, cause, stack: error.stack };
}

export function createLogger(level: LogLevel, write: LineWriter, base: JsonObject = {}): Logger {
  return pino(
    {
      level,
      base,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError },
    },
    { write: (line) => write('log', `${hideUrlCredentialsInJson(line.trimEnd())}\n`, 1) },
  );
}

export function droppedLines(metrics: Metrics): Family<Tally> {
  const help = 'Log lines dropped because their reader was too slow or gone.';
  const family = metrics.counter({ name: 'portico_log_lines_dropped_total', help, labels: ['stream'] });
  for (const stream of ['log', 'access']) family.series(stream);
  return family;
}

/** Keeps the thread alive when a callback throws with nobody to catch it. */
export function logStrayErrors(log: Logger): void {
  process.on('uncaughtException', (err) => log.error({ err }, 'uncaught exception'));
  process.on('unhandledRejection', (err) => log.error({ err }, 'unhandled rejection'));
}
