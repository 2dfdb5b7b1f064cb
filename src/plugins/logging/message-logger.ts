// What the loggers for message queues share: `meta_format`.
import type { Context, Fault, Phases, Problem } from '../../sdk/index.ts';
import { Masker } from '../kit/masking.ts';
import { checkEntry, type EntryConfig, type LoggerMetadata } from './entry/options.ts';
import type { Recorded } from './entry/recorder.ts';
import { asJson, createLogger, type Line, type LoggerParts } from './logger.ts';

type MetaFormat = { meta_format: 'default' | 'origin' };

const NOT_FOR_ORIGIN = { log_format: 'meta_format is origin', log_format_extra: 'meta_format is origin' };

export const metaFormatField = {
  description: 'Send a JSON entry, or with `origin` the text of the request.',
  enum: ['default', 'origin'],
  default: 'default',
} as const;

/** A warning for each of the fields that is set. */
export function withoutEffect(config: Record<string, unknown>, causes: Record<string, string>): Problem[] {
  return Object.entries(causes)
    .filter(([field]) => config[field] !== undefined)
    .map(([field, cause]) => ({ severity: 'warning', field, cause: `has no effect: ${cause}` }));
}

export const checkMessageFormat = (config: EntryConfig & MetaFormat): (Fault | Problem)[] => [
  ...withoutEffect(config, config.meta_format === 'origin' ? NOT_FOR_ORIGIN : {}),
  ...checkEntry(config),
];

/** The request as HTTP/1.1 would write it. */
function originalRequest({ parts }: Recorded, ctx: Context): string {
  const { method, target, httpVersion, headers } = ctx.request;
  const masker = new Masker(ctx);
  const fields = Array.from(
    headers,
    ([name, value]) => `${name.toLowerCase()}: ${masker.header(name.toLowerCase(), value)}\r\n`,
  );
  return `${method} ${masker.url(target)} HTTP/${httpVersion}\r\n${fields.join('')}\r\n${parts?.standard.request.body ?? ''}`;
}

export function createMessageLogger(parts: Omit<LoggerParts<Line>, 'encode'> & { config: MetaFormat }): Phases {
  const { config, scope } = parts;
  if (config.meta_format === 'default') return createLogger({ ...parts, encode: asJson });
  // The request's body comes with the default entry, which a format would replace.
  const metadata = (): LoggerMetadata | undefined => {
    const given = scope.metadata();
    return given && { max_pending_entries: given.max_pending_entries };
  };
  const encode = (recorded: Recorded, ctx: Context): Line => {
    const text = originalRequest(recorded, ctx);
    return { text: config.batch_max_size === 1 ? text : JSON.stringify(text) };
  };
  return createLogger({
    ...parts,
    config: { ...config, log_format: undefined },
    scope: { ...scope, metadata },
    encode,
  });
}
