import { useEffect, useRef, useState } from 'preact/hooks';
import { ask } from './api.ts';
import { messageOf } from './format.ts';

const INTERVAL = 3000;

export interface Polled<T> {
  value?: T;
  /** Why the last poll failed. */
  failure?: string;
}

/** Reads now, again while the page is visible, and at once when `turn` changes. A new `key` forgets the value. */
export function usePolling<T>(key: string, read: (earlier: T | undefined) => Promise<T>, turn?: unknown): Polled<T> {
  const [state, setState] = useState<Polled<T> & { key: string }>({ key });
  const polled = state.key === key ? state : { value: undefined };
  const latest = useRef(() => read(undefined));
  latest.current = () => read(polled.value);
  useEffect(() => {
    let isStopped = false;
    let timer: number | undefined;
    async function poll(): Promise<void> {
      try {
        const value = document.hidden ? undefined : await latest.current();
        if (!isStopped && value !== undefined) setState({ key, value });
      } catch (error) {
        if (!isStopped) setState((old) => ({ ...(old.key === key && old), key, failure: messageOf(error) }));
      }
      if (!isStopped) timer = setTimeout(poll, INTERVAL);
    }
    void poll();
    return () => {
      isStopped = true;
      clearTimeout(timer);
    };
  }, [key, turn]);
  return polled;
}

export const useAnswer = <T>(path: string, turn?: unknown): Polled<T> => usePolling(path, () => ask<T>(path), turn);
