import type { JsonObject, Logger } from '../../../sdk/index.ts';

const MOST_LINES = 100;

type Level = 'debug' | 'info' | 'warn' | 'error';

/** A plugin file runs before the gateway gives it a log. This keeps its first lines until then. */
export class EarlyLog implements Logger {
  readonly #lines: [Level, JsonObject, string][] = [];
  readonly debug = this.#keeper('debug');
  readonly info = this.#keeper('info');
  readonly warn = this.#keeper('warn');
  readonly error = this.#keeper('error');

  child(): Logger {
    return this;
  }

  passTo(log: Logger): void {
    for (const [level, fields, message] of this.#lines.splice(0)) log[level](fields, message);
  }

  #keeper(level: Level): Logger[Level] {
    return (fields, message) => void (this.#lines.length < MOST_LINES && this.#lines.push([level, fields, message]));
  }
}
