import { isObject } from '../base/json.ts';

const LONGEST_MESSAGE = 2000;
/** In milliseconds. The API server's flow control asks for 32 s at most. A proxy's 429 may name no time. */
const RETRY_AFTER = { least: 100, most: 32_000, unnamed: 1000 };

/** A call to the API server failed. */
export class KubeError extends Error {
  override readonly name = 'KubeError';
  /** The HTTP status, or 0 if there was no usable reply. */
  readonly status: number;
  /** The server's, such as `NotFound` or `Conflict`. With status 0: `Unreachable`, `Timeout`, `TooLarge`, `Malformed`. */
  readonly reason: string;
  /** When to send the same request again, or 0 if nothing suggests that it would help. */
  readonly retryAfterMs: number;

  constructor(status: number, reason: string, message: string, retryAfterMs = 0) {
    super(message.slice(0, LONGEST_MESSAGE));
    this.status = status;
    this.reason = reason;
    this.retryAfterMs = retryAfterMs;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is KubeError {
  return error instanceof KubeError && statuses.includes(error.status);
}

function retryAfterOf(status: number, header: string | undefined, details: unknown): number {
  if (status !== 429 && status < 500) return 0;
  // An ERROR event has no header.
  const seconds = String(header ?? (isObject(details) ? details.retryAfterSeconds : ''));
  if (!/^\d+$/.test(seconds)) return status === 429 ? RETRY_AFTER.unnamed : 0;
  return Math.min(Math.max(Number(seconds) * 1000, RETRY_AFTER.least), RETRY_AFTER.most);
}

/** `body` is a Kubernetes `Status`, unless a proxy answered. */
export function refusal(status: number, body: unknown, retryAfter?: string): KubeError {
  const { reason, message, details } = isObject(body) ? body : {};
  const text = `the API server answered ${status}${typeof message === 'string' ? `: ${message}` : ''}`;
  return new KubeError(
    status,
    typeof reason === 'string' ? reason : '',
    text,
    retryAfterOf(status, retryAfter, details),
  );
}
