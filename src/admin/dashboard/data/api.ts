// Calls to the control port. Addresses are relative, so the page also works under a proxy's prefix.

/** Kept only in this variable, so it is lost when the page closes. */
let adminKey: string | undefined;

export function setKey(key: string | undefined): void {
  adminKey = key;
}

const ANSWER_TIME = 30_000;

export class Refused extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export interface CallOptions {
  method?: string;
  body?: unknown;
  headers?: Record<string, string>;
}

/** Throws `Refused` with the server's own words. */
export async function call(path: string, { method, body, headers }: CallOptions = {}): Promise<Response> {
  const response = await fetch(path, {
    method,
    headers,
    body: body === undefined ? undefined : JSON.stringify(body),
    signal: AbortSignal.timeout(ANSWER_TIME),
  });
  if (response.status < 400) return response;
  const said: Record<string, string | undefined> = await response.json().catch(() => ({}));
  throw new Refused(response.status, said.description ?? said.error_msg ?? said.message ?? response.statusText);
}

export async function ask<T>(path: string, options?: CallOptions): Promise<T> {
  return (await call(path, options)).json();
}

export function callWithKey(path: string, method = 'GET', body?: unknown): Promise<Response> {
  return call(path, { method, body, headers: { 'x-api-key': adminKey ?? '' } });
}
