// The page's address: `#/PAGE/ID?QUERY`. Nothing in it makes the page write.
import { useEffect, useState } from 'preact/hooks';

export interface Location {
  page: string;
  id: string | undefined;
  query: URLSearchParams;
}

export function hrefOf(page: string, id?: string, query: Record<string, string> = {}): string {
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value !== '')).toString();
  const path = id === undefined ? '' : `/${encodeURIComponent(id).replace(/%2F|%3A/g, decodeURIComponent)}`;
  return `#/${page}${path}${search && `?${search}`}`;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function readLocation(): Location {
  const [, page = '', id, query] = /^#\/?([^/?]*)(?:\/([^?]+))?(?:\?(.*))?/.exec(location.hash) ?? [];
  return { page: page || 'overview', id: id && decoded(id), query: new URLSearchParams(query) };
}

/** Adds no entry to the history, so that Back leaves the page. */
export function changeQuery(changes: Record<string, string>): void {
  const { page, id, query } = readLocation();
  history.replaceState(null, '', hrefOf(page, id, { ...Object.fromEntries(query), ...changes }));
  dispatchEvent(new Event('hashchange'));
}

export function useLocation(): Location {
  const [current, setCurrent] = useState(readLocation);
  useEffect(() => {
    const onChange = (): void => setCurrent(readLocation());
    addEventListener('hashchange', onChange);
    onChange();
    return () => removeEventListener('hashchange', onChange);
  }, []);
  return current;
}
