import type { JsonObject } from '../base/json.ts';
import type { Logger } from '../base/logger.ts';

const LINES_PER_SECOND = 50;

interface Allowance {
  second: number;
  lines: number;
  dropped: number;
}

/** A logger for what requests can cause, so that a flood of failures is no flood of lines. */
export class ThrottledLog implements Logger {
  readonly #log: Logger;
  readonly #fields: JsonObject;
  readonly #allowance: Allowance;

  constructor(log: Logger, fields: JsonObject = {}, allowance: Allowance = { second: 0, lines: 0, dropped: 0 }) {
    this.#log = log;
    this.#fields = fields;
    this.#allowance = allowance;
  }

  debug(fields: JsonObject, message: string): void {
    this.#log.debug({ ...this.#fields, ...fields }, message);
  }

  info(fields: JsonObject, message: string): void {
    this.#write('info', fields, message);
  }

  warn(fields: JsonObject, message: string): void {
    this.#write('warn', fields, message);
  }

  error(fields: JsonObject, message: string): void {
    this.#write('error', fields, message);
  }

  child(fields: JsonObject): Logger {
    return new ThrottledLog(this.#log, { ...this.#fields, ...fields }, this.#allowance);
  }

  #write(level: 'info' | 'warn' | 'error', fields: JsonObject, message: string): void {
    const allowance = this.#allowance;
    const second = Math.floor(Date.now() / 1000);
    if (second !== allowance.second) Object.assign(allowance, { second, lines: 0 });
    if (++allowance.lines > LINES_PER_SECOND) {
      allowance.dropped++;
      return;
    }
    this.#log[level]({ ...this.#fields, ...fields, linesDropped: allowance.dropped || undefined }, message);
    allowance.dropped = 0;
  }
}
