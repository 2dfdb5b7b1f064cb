// `log_format`: an object whose values are `$variables`, constants, or more of the same.
import {
  type Context,
  type Fault,
  isObject,
  type JsonObject,
  messageOf,
  needsBody,
  type Problem,
  variable,
} from '../../../sdk/index.ts';
import type { Bodies } from './default-entry.ts';

type Reader<Subject> = (subject: Subject) => unknown;

export interface LogFormat {
  render(ctx: Context, bodies: Bodies): JsonObject;
  /** It names `$request_body`, which may be cut short. */
  readonly showsBody: boolean;
  /** It names a variable that is parsed from the whole body. */
  readonly parsesBody: boolean;
}

const DEEPEST = 5;

const variableIn = (value: unknown): string | undefined =>
  typeof value === 'string' && value.startsWith('$') ? value.slice(1) : undefined;

export function compileFormatWith<Subject>(
  format: JsonObject,
  readerOf: (name: string) => Reader<Subject>,
  depth = 1,
): (subject: Subject) => JsonObject {
  const compile = (value: unknown, level: number): Reader<Subject> => {
    const name = variableIn(value);
    if (name !== undefined) return readerOf(name);
    if (typeof value !== 'object' || value === null) return () => value;
    if (level >= DEEPEST) return () => ({});
    if (isObject(value)) return compileFormatWith(value, readerOf, level + 1);
    const items = Object.values(value).map((item) => compile(item, level + 1));
    return (subject) => items.map((read) => read(subject));
  };
  const members = Object.entries(format).map(([key, value]) => [key, compile(value, depth)] as const);
  return (subject) => Object.fromEntries(members.map(([key, read]) => [key, read(subject)]));
}

const compiled = new WeakMap<JsonObject, LogFormat>();

/** Compiles each object once, so it may be called for every request. */
export function formatOf(format: JsonObject): LogFormat {
  const known = compiled.get(format);
  if (known) return known;
  const names: string[] = [];
  const render = compileFormatWith(format, (name): Reader<{ ctx: Context; bodies: Bodies }> => {
    names.push(name);
    if (name === 'request_body') return ({ bodies }) => bodies.request;
    if (name === 'resp_body') return ({ bodies }) => bodies.response ?? '';
    const read = variable(name);
    return ({ ctx }) => read(ctx);
  });
  const made: LogFormat = {
    render: (ctx, bodies) => render({ ctx, bodies }),
    showsBody: names.includes('request_body'),
    parsesBody: names.some((name) => name !== 'request_body' && needsBody(name)),
  };
  compiled.set(format, made);
  return made;
}

const depthOf = (value: unknown): number =>
  typeof value === 'object' && value !== null
    ? Object.values(value).reduce<number>((most, one) => Math.max(most, depthOf(one)), 0) + 1
    : 0;

export function* checkFormats(holder: {
  log_format?: JsonObject;
  log_format_extra?: JsonObject;
}): Iterable<Fault | Problem> {
  for (const field of ['log_format', 'log_format_extra'] as const) {
    const format = holder[field];
    if (format === undefined) continue;
    if (depthOf(format) > DEEPEST) yield { field, severity: 'warning', cause: `is cut off below ${DEEPEST} levels` };
    try {
      formatOf(format);
    } catch (error) {
      yield { field, cause: messageOf(error) };
    }
  }
}
