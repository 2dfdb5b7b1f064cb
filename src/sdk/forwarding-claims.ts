// What a peer outside `--trusted-proxies` said about the client. The engine drops it, and a route may believe it.
import type { HeaderList } from './headers.ts';

const dropped = new WeakMap<HeaderList, Map<string, string>>();
const keptChains = new WeakSet<HeaderList>();

export function noteDroppedHeader(headers: HeaderList, key: string, value: string): void {
  dropped.set(headers, (dropped.get(headers) ?? new Map<string, string>()).set(key, value));
}

/** By their names in lower case. */
export const droppedHeaders = (headers: HeaderList): ReadonlyMap<string, string> | undefined => dropped.get(headers);

/** The backend then gets the request's `X-Forwarded-For`, with the peer at its end. */
export const keepForwardedChain = (headers: HeaderList): void => void keptChains.add(headers);
export const keepsForwardedChain = (headers: HeaderList): boolean => keptChains.has(headers);
