// Values that translation needs and that another server holds, such as a secret or the nodes of a service.

/**
 * - `pending`: its first fetch has not ended.
 * - `skipped`: nothing will fetch it, as in `check` and in a preview.
 */
export type Remote<Value> =
  { state: 'found'; value: Value } | { state: 'missing'; cause: string } | { state: 'pending' } | { state: 'skipped' };

export interface RemoteRequest {
  /** Names the value. It holds nothing secret, and stays the same when the server's settings change. */
  key: string;
  /** The namespace whose bound it counts against. */
  tenant: string | undefined;
}

export interface Fetched<Value> {
  /** Absent if the server says that there is none. */
  value: Value | undefined;
  /** Milliseconds until the next fetch. */
  nextIn: number;
}

/** Rejects if the server cannot say, with a message that quotes no secret. It is never called twice at once. */
export type Fetch<Value> = (signal: AbortSignal) => Promise<Fetched<Value>>;

export type OpenFetch<Request, Value> = (request: Request) => Promise<Fetch<Value>>;
