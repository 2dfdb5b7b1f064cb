import { callService, type Fault, type ServiceCall, type ServiceReply } from '../../../sdk/index.ts';
import { Refused, RetryLater } from '../batch/failures.ts';

/** Batches that may be under way to one HTTP service. */
export const HTTP_CONCURRENCY = 4;

/** Whether the same request may do better later. */
export const isTransient = (status: number): boolean => status === 408 || status === 429 || status >= 500;

/** Seconds or a date. A date counts from the reply's own, since clocks differ. */
export function retryAfterMs({ headers }: ServiceReply): number | undefined {
  const value = headers.get('retry-after')?.trim() ?? '';
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  const ms = Date.parse(value) - (Date.parse(headers.get('date') ?? '') || Date.now());
  return value.endsWith(' GMT') && ms > 0 ? ms : undefined;
}

/** Where a service departs from HTTP's usual meanings. */
interface ReplyRules {
  mayRetry?(status: number): boolean;
  /** Sees each reply first, and throws if it tells of a failure. */
  inspect?(reply: ServiceReply): void;
}

/** Rejects unless the status is 2xx. The error leaves out the URL and the reply, which may hold secrets. */
export async function post(call: ServiceCall, { mayRetry = isTransient, inspect }: ReplyRules = {}): Promise<void> {
  const reply = await callService({ method: 'POST', ...call });
  inspect?.(reply);
  if (reply.status < 300) return;
  const message = `${new URL(call.url).host} answered ${reply.status}`;
  throw mayRetry(reply.status) ? new RetryLater(message, retryAfterMs(reply) ?? 0) : new Refused(message);
}

/** Gives the addresses in turn, so that a retry goes to another. */
export function inTurn(addresses: readonly string[]): () => string {
  let turn = Math.floor(Math.random() * addresses.length);
  return () => {
    turn = (turn + 1) % addresses.length;
    return addresses[turn] ?? '';
  };
}

export function checkUrl(field: string, url: string | undefined): Fault[] {
  const isGood = url === undefined || (URL.canParse(url) && /^https?:$/.test(new URL(url).protocol));
  return isGood ? [] : [{ field, cause: 'must be an http or https URL' }];
}

export function checkEndpoints(config: { endpoint_addr?: string; endpoint_addrs?: string[] }): Fault[] {
  const listed = (config.endpoint_addrs ?? []).flatMap((url, index) => checkUrl(`endpoint_addrs[${index}]`, url));
  return [...checkUrl('endpoint_addr', config.endpoint_addr), ...listed];
}

/** Later sets win, whatever the case of their names. */
export function mergeHeaders(
  ...sets: (Record<string, string | number | boolean | undefined> | undefined)[]
): Record<string, string> {
  const pairs = sets.flatMap((set) => Object.entries(set ?? {})).filter(([, value]) => value !== undefined);
  return Object.fromEntries(pairs.map(([name, value]) => [name.toLowerCase(), String(value)]));
}

export const verifyField = <const Default extends boolean>(byDefault: Default) =>
  ({ description: "Verify the server's certificate.", type: 'boolean', default: byDefault }) as const;

export const timeoutField = <const Default extends number>(unit: 'Seconds' | 'Milliseconds', byDefault: Default) =>
  ({
    description: `${unit} for one try at sending a batch.`,
    type: 'integer',
    minimum: 1,
    default: byDefault,
  }) as const;
