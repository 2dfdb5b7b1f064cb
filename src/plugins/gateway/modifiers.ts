// The filters that change headers and URLs.
import {
  type Context,
  encodePath,
  encodeUnsafe,
  type HeaderList,
  type Phases,
  type Reply,
  reply,
} from '../../sdk/index.ts';
import type { FilterOf } from '../../sdk/internal.ts';

type PathModifier = NonNullable<FilterOf<'url_rewrite'>['path']>;

export const USUAL_PORTS = { http: 80, https: 443 } as const;

export const withQuery = (path: string, query: string): string => (query === '' ? path : `${path}?${query}`);

export function modifyHeaders({ type, set = [], add = [], remove = [] }: FilterOf<'request_headers'>): Phases {
  const modify = (headers: HeaderList): undefined => {
    for (const name of remove) headers.delete(name);
    for (const { name, value } of set) headers.set(name, value);
    for (const { name, value } of add) headers.append(name, value);
  };
  return type === 'request_headers'
    ? { access: ({ request }) => modify(request.headers) }
    : { header_filter: ({ response }) => modify(response.headers) };
}

const restAfter = (prefix: string, path: string): string | undefined =>
  path.startsWith(prefix) && (path[prefix.length] ?? '/') === '/' ? path.slice(prefix.length) : undefined;

/** What follows the matched prefix: the client's own bytes, unless it has spelt the prefix in another way. */
function restOfPath({ request, matchedPath = '' }: Context): string | undefined {
  const prefix = matchedPath.endsWith('/*') ? matchedPath.slice(0, -2) : matchedPath;
  const raw = restAfter(prefix, request.rawPath);
  if (raw !== undefined) return raw;
  const decoded = restAfter(prefix, request.path);
  return decoded && encodePath(decoded);
}

/** The function gives an escaped path. */
function compilePath(modifier: PathModifier | undefined): (ctx: Context) => string {
  if (modifier === undefined) return ({ request }) => request.rawPath;
  const escaped = encodeUnsafe(modifier.value).replace(/[?#]/g, encodeURIComponent);
  const path = escaped.startsWith('/') ? escaped : `/${escaped}`;
  if (modifier.replace === 'full') return () => path;
  const prefix = path.endsWith('/') ? path.slice(0, -1) : path;
  return (ctx) => {
    const rest = restOfPath(ctx);
    return rest === undefined ? ctx.request.rawPath : prefix + rest || '/';
  };
}

export function rewriteUrl({ hostname, path }: FilterOf<'url_rewrite'>): Phases {
  const pathOf = path && compilePath(path);
  return {
    access(ctx): void {
      if (hostname !== undefined) ctx.proxy.host = hostname;
      if (pathOf) ctx.request.rawPath = pathOf(ctx);
    },
  };
}

export function redirect({
  scheme: chosen,
  hostname,
  port: chosenPort,
  path,
  status = 302,
}: FilterOf<'redirect'>): Phases {
  const pathOf = compilePath(path);
  return {
    access(ctx): Reply {
      const { request, listener } = ctx;
      const scheme = chosen ?? request.scheme;
      const port = chosenPort ?? (chosen === undefined ? listener?.externalPort : undefined) ?? USUAL_PORTS[scheme];
      const authority = (hostname ?? request.host) + (port === USUAL_PORTS[scheme] ? '' : `:${port}`);
      const target = encodeUnsafe(withQuery(pathOf(ctx), request.query));
      return reply(status, undefined, { Location: `${scheme}://${authority}${target}` });
    },
  };
}
