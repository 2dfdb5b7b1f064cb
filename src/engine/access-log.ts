import type { AccessLogSettings } from '../model/server-settings.ts';
import type { Context } from '../sdk/context.ts';
import { compileRegex } from '../sdk/regex/regex.ts';
import type { StreamContext } from '../sdk/stream.ts';
import { compileLogFormat } from './log-format.ts';

export type AccessLogFormat = 'json' | 'text';

const BATCH_CHARACTERS = 48 * 1024;
const BATCH_DELAY = 100;
const NEEDS_ESCAPE = /[^\x20\x21\x23-\x5b\x5d-\x7e]/;
const FRACTIONS = Array.from({ length: 1000 }, (_, fraction) => `${String(fraction).padStart(3, '0')}Z`);

function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
}

function member(name: string, text: string | undefined): string {
  return text === undefined ? '' : `,"${name}":${quote(text)}`;
}

/** Milliseconds to one decimal place. Whole numbers print several times faster than fractions. */
function milliseconds(time: number): string {
  const tenths = Math.round(time * 10);
  return `${Math.floor(tenths / 10)}.${tenths % 10}`;
}

/** The query is left out, since credentials travel in it. */
function pathOf({ request: { target } }: Context): string {
  const mark = target.indexOf('?');
  return mark < 0 ? target : target.slice(0, mark);
}

function jsonLine(ctx: Context, time: string): string {
  const { request, response, proxy } = ctx;
  const backend =
    proxy.node === undefined
      ? ''
      : `,"upstream":"${proxy.node}","upstream_ms":${milliseconds(proxy.responseTime ?? 0)},"tries":${proxy.tries}`;
  return (
    `{"time":"${time}","client":${quote(request.clientAddress)},"method":"${request.method}","host":"${request.host}"` +
    `,"path":${quote(pathOf(ctx))},"protocol":"HTTP/${request.httpVersion}","status":${response.status}` +
    `,"bytes_in":${request.bytesReceived},"bytes_out":${response.bodyBytesSent},"duration_ms":${milliseconds(ctx.elapsed)}${backend}` +
    `${member('listener', ctx.listener?.id)}${member('route', ctx.route?.value.name ?? ctx.route?.id)}${member('consumer', ctx.identity?.consumer.username)}` +
    `${member('user_agent', request.headers.get('user-agent'))}${member('error', proxy.failure)}}\n`
  );
}

function textLine(ctx: Context, time: string): string {
  const { request, response, proxy } = ctx;
  const words = [
    time,
    request.clientAddress,
    request.host || '-',
    quote(`${request.method} ${pathOf(ctx)} HTTP/${request.httpVersion}`),
    response.status,
    response.bodyBytesSent,
    `${milliseconds(ctx.elapsed)}ms`,
    quote(ctx.route?.value.name ?? ctx.route?.id ?? '-'),
    proxy.node ?? '-',
    ctx.identity?.consumer.username ?? '-',
    quote(request.headers.get('user-agent') ?? '-'),
    quote(proxy.failure ?? '-'),
  ];
  return `${words.join(' ')}\n`;
}

function streamLine(ctx: StreamContext, time: string, format: AccessLogFormat): string {
  const { connection, serverName, status, bytesReceived, bytesSent, node, failure } = ctx;
  const protocol = ctx.transport.toUpperCase();
  const route = ctx.route?.value.name ?? ctx.route?.id;
  const duration = milliseconds(ctx.elapsed);
  if (format === 'text') {
    const what = quote(`${protocol} ${connection.localPort}`);
    const name = serverName === undefined ? '-' : quote(serverName).slice(1, -1);
    const rest = `${quote(route ?? '-')} ${node ?? '-'} - "-" ${quote(failure ?? '-')}`;
    return `${time} ${connection.remoteAddress} ${name} ${what} ${status} ${bytesSent} ${duration}ms ${rest}\n`;
  }
  return (
    `{"time":"${time}","client":${quote(connection.remoteAddress)},"protocol":"${protocol}","port":${connection.localPort}` +
    `${member('sni', serverName)},"status":${status},"bytes_in":${bytesReceived},"bytes_out":${bytesSent},"duration_ms":${duration}` +
    `${member('upstream', node)},"tries":${ctx.tries}${member('listener', ctx.listener?.id)}${member('route', route)}${member('error', failure)}}\n`
  );
}

/** Formats a line for each request or stream session, and hands them on in batches of whole lines. */
export class AccessLog {
  needsConnectTime = false;
  readonly #format: AccessLogFormat;
  readonly #write: (batch: string, lines: number) => void;
  #customLine: ((ctx: Context) => string) | undefined;
  #isSkipped: ((target: string) => boolean) | undefined;
  #omitsStreams = false;
  #batch = '';
  #lines = 0;
  #timer: NodeJS.Timeout | undefined;
  #stampedSecond = 0;
  #stamp = '';

  /** `write` must not block. */
  constructor(format: AccessLogFormat, write: (batch: string, lines: number) => void) {
    this.#format = format;
    this.#write = write;
  }

  configure({ format, escape: escaping, skip, omits_requests, omits_streams = false }: AccessLogSettings = {}): void {
    const exact = new Set(skip?.exact.map((target) => target.toLowerCase()));
    const regexes = skip?.patterns.map((pattern) => compileRegex(pattern)) ?? [];
    const isListed = (target: string): boolean =>
      exact.has(target.toLowerCase()) || regexes.some((regex) => regex.test(target));
    this.#isSkipped = omits_requests ? (): boolean => true : skip && isListed;
    this.#customLine = format === undefined ? undefined : compileLogFormat(format, escaping);
    this.needsConnectTime = format?.includes('upstream_connect_time') ?? false;
    this.#omitsStreams = omits_streams;
  }

  record(ctx: Context): void {
    if (this.#isSkipped?.(ctx.request.target)) return;
    if (this.#customLine) this.#add(this.#customLine(ctx));
    else this.#add(this.#format === 'json' ? jsonLine(ctx, this.#time()) : textLine(ctx, this.#time()));
  }

  recordStream(ctx: StreamContext): void {
    if (!this.#omitsStreams) this.#add(streamLine(ctx, this.#time(), this.#format));
  }

  #time(): string {
    const now = Date.now();
    const fraction = now % 1000;
    if (now - fraction !== this.#stampedSecond) {
      this.#stampedSecond = now - fraction;
      this.#stamp = new Date(now).toISOString().slice(0, -'000Z'.length);
    }
    return this.#stamp + FRACTIONS[fraction];
  }

  #add(line: string): void {
    this.#batch += line;
    this.#lines++;
    if (this.#batch.length >= BATCH_CHARACTERS) this.flush();
    else this.#timer ??= setTimeout(() => this.flush(), BATCH_DELAY).unref();
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#lines > 0) this.#write(this.#batch, this.#lines);
    this.#batch = '';
    this.#lines = 0;
  }
}
