import { isObject } from '../../model/json.ts';

const LONGEST_MESSAGE = 2000;

/** A call to the API server failed. */
export class KubeError extends Error {
  override readonly name = 'KubeError';
  /** The HTTP status, or 0 if there was no usable reply. */
  readonly status: number;
  /** The server's, such as `NotFound` or `Conflict`. With status 0: `Unreachable`, `Timeout`, `TooLarge`, `Malformed`. */
  readonly reason: string;
  /** From `Retry-After`, or 0. */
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

/** `body` is a Kubernetes `Status`, unless a proxy answered. */
export function refusal(status: number, body: unknown, retryAfter?: string): KubeError {
  const { reason, message } = isObject(body) ? body : {};
  const text = `the API server answered ${status}${typeof message === 'string' ? `: ${message}` : ''}`;
  return new KubeError(status, typeof reason === 'string' ? reason : '', text, Number(retryAfter) * 1000 || 0);
}
