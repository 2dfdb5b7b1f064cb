// The phases that every request logger has: keep the bodies, and make the entry.
import {
  type Awaitable,
  type Context,
  compileCondition,
  type JsonObject,
  type Phases,
  type PluginHost,
  RequestState,
} from '../../../sdk/index.ts';
import { llmStats } from '../../../sdk/internal.ts';
import { bodyMasks } from '../../kit/masking.ts';
import { readIfRoom } from '../../kit/optional-body.ts';
import { BodyStart, decodeReply, keepRequestBody } from './bodies.ts';
import { type Bodies, type DefaultEntry, defaultEntry } from './default-entry.ts';
import { formatOf, type LogFormat } from './format.ts';
import { bodyLimit, type EntryConfig, type LoggerMetadata } from './options.ts';

export interface Recorded {
  /** What to log. */
  entry: JsonObject;
  /** The parts of `entry`, unless a `log_format` made it. */
  parts?: { standard: DefaultEntry; extra: JsonObject };
}

export interface Recording {
  onEntry(recorded: Recorded, ctx: Context): void;
  /** False for a request that is not logged. */
  accepts?(ctx: Context): boolean;
  /** The logger has variables of its own that are parsed from the body. */
  parsesBody?: boolean;
}

export const PARSED_BODY_BYTES = 1024 * 1024;

const unlessEmpty = (format: JsonObject | undefined): LogFormat | undefined => {
  for (const _ in format) return formatOf(format);
  return undefined;
};

export function recordRequests(config: EntryConfig, host: PluginHost<LoggerMetadata>, recording: Recording): Phases {
  const requestWanted = compileCondition(config.include_req_body_expr ?? []);
  const replyWanted = compileCondition(config.include_resp_body_expr ?? []);
  const mostOfRequest = bodyLimit(config.max_req_body_bytes);
  const mostOfReply = bodyLimit(config.max_resp_body_bytes);
  const alwaysParses = recording.parsesBody || requestWanted.needsBody || replyWanted.needsBody;
  const requestBodies = new RequestState<BodyStart>();
  const replyBodies = new RequestState<BodyStart | null>();

  const wholeFormat = (): LogFormat | undefined =>
    config.log_format ? formatOf(config.log_format) : unlessEmpty(host.metadata()?.log_format);
  const extraFormat = (): LogFormat | undefined =>
    unlessEmpty(config.log_format_extra ?? host.metadata()?.log_format_extra);

  async function readRequest(ctx: Context, parses: boolean, keeps: boolean): Promise<undefined> {
    if (parses) await readIfRoom(ctx.request, PARSED_BODY_BYTES);
    if (keeps) requestBodies.set(ctx, await keepRequestBody(ctx, mostOfRequest));
  }

  function requestBody(ctx: Context): string | undefined {
    const [kept, masks] = [requestBodies.get(ctx)?.bytes(), bodyMasks.get(ctx)];
    const { body } = ctx.request;
    const shown = masks ? (body ?? (kept && masks.reduce((part, mask) => mask(part), kept))) : (kept ?? body);
    const bytes = shown?.subarray(0, mostOfRequest);
    return bytes?.length ? bytes.toString() : undefined;
  }

  function record(ctx: Context, response: string | undefined): Recorded {
    const whole = wholeFormat();
    const format = whole ?? extraFormat();
    const shown: Bodies = { request: format?.showsBody ? requestBody(ctx) : undefined, response };
    const formatted = { ...format?.render(ctx, shown), ...llmStats.get(ctx)?.logFields?.() };
    if (whole)
      return { entry: ctx.route ? { ...formatted, route_id: ctx.route.id, service_id: ctx.service?.id } : formatted };
    const request = config.include_req_body && requestWanted.test(ctx) ? requestBody(ctx) : undefined;
    const standard = defaultEntry(ctx, host.gateway.version, { request, response });
    const entry: JsonObject = { ...standard };
    for (const [key, value] of Object.entries(formatted)) entry[key] ??= value;
    return { entry, parts: { standard, extra: formatted } };
  }

  function keepReply(ctx: Context, chunk: Buffer): void {
    if (replyBodies.get(ctx) === undefined)
      replyBodies.set(ctx, replyWanted.test(ctx) ? new BodyStart(ctx, mostOfReply) : null);
    replyBodies.get(ctx)?.add(chunk);
  }

  return {
    access(ctx): Awaitable<undefined> {
      if (!ctx.request.hasBody) return undefined;
      const format = wholeFormat() ?? extraFormat();
      const parses = Boolean(alwaysParses || format?.parsesBody);
      // The condition may name the status, so it is tested only at the end.
      const keeps = Boolean(config.include_req_body || format?.showsBody);
      return parses || keeps ? readRequest(ctx, parses, keeps) : undefined;
    },
    body_filter: config.include_resp_body ? keepReply : undefined,
    log(ctx): Awaitable<void> {
      if (recording.accepts?.(ctx) === false) return;
      const kept = replyBodies.get(ctx)?.bytes();
      const body = kept && decodeReply(ctx, kept, mostOfReply);
      if (body instanceof Promise) return body.then((text) => recording.onEntry(record(ctx, text), ctx));
      recording.onEntry(record(ctx, body), ctx);
    },
  };
}
