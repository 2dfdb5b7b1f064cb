import { type Context, type Phases, RequestState } from '../../sdk/index.ts';
import { type FilterOf, nodeTag } from '../../sdk/internal.ts';

/** The client holds all of it, so every replica reads it alike. Times are seconds since 1970. */
interface Session {
  readonly upstream: string;
  readonly node: string;
  readonly startedAt: number;
  readonly seenAt: number;
}

const SESSION = /^([\w-]+)\.([\w-]+)\.(\d{1,12})\.(\d{1,12})$/;

const secondsNow = (): number => Math.floor(Date.now() / 1000);

function parseSession(text = ''): Session | undefined {
  const [, upstream, node, startedAt, seenAt] = SESSION.exec(text) ?? [];
  return upstream && node ? { upstream, node, startedAt: Number(startedAt), seenAt: Number(seenAt) } : undefined;
}

export function sessionPersistence(filter: FilterOf<'session_persistence'>): Phases {
  const { by, name, absolute_timeout, idle_timeout, permanent } = filter;
  const sessions = new RequestState<Session>();
  /** For each version of the route, the upstreams of its open targets by their tags. */
  const upstreams = new WeakMap<object, Map<string, string>>();
  const read = ({ request }: Context): string | undefined =>
    by === 'cookie' ? request.cookie(name) : request.headers.get(name);
  const hasLapsed = (since: number, timeout: number | undefined): boolean =>
    Boolean(timeout && secondsNow() - since > timeout);

  function upstreamTagged({ route }: Context, tag: string): string | undefined {
    if (route === undefined) return undefined;
    let byTag = upstreams.get(route);
    if (byTag === undefined) {
      const ids = (route.value.targets ?? []).flatMap(({ upstream_id, closed }) => (closed ? [] : (upstream_id ?? [])));
      byTag = new Map(ids.map((id) => [nodeTag(id), id]));
      upstreams.set(route, byTag);
    }
    return byTag.get(tag);
  }

  function write({ request, response }: Context, value: string, maxAge: number | undefined): void {
    if (by === 'header') {
      response.headers.set(name, value);
      return;
    }
    const lifetime = maxAge === undefined ? '' : `; Max-Age=${Math.ceil(maxAge)}`;
    const secure = request.scheme === 'https' ? '; Secure' : '';
    response.headers.append('Set-Cookie', `${name}=${value}${lifetime}; Path=/${secure}; HttpOnly`);
  }

  return {
    rewrite(ctx): void {
      const session = parseSession(read(ctx));
      if (!session || hasLapsed(session.startedAt, absolute_timeout) || hasLapsed(session.seenAt, idle_timeout)) return;
      const id = upstreamTagged(ctx, session.upstream);
      if (id !== undefined) ctx.proxy.upstream = { id };
      ctx.proxy.preferredNode = session.node;
      sessions.set(ctx, session);
    },
    header_filter(ctx): void {
      const { upstream, node } = ctx.proxy;
      const earlier = sessions.get(ctx);
      if (upstream === undefined) return;
      if (node === undefined || ctx.response.source !== 'upstream') {
        // A target that has lost all its nodes must not keep its clients.
        if (earlier && node === undefined && ctx.response.status === 503) write(ctx, '', 0);
        return;
      }
      const now = secondsNow();
      const tag = nodeTag(node);
      const startedAt = earlier?.node === tag ? earlier.startedAt : now;
      const value = [nodeTag(upstream.id), tag, startedAt, idle_timeout ? now : startedAt].join('.');
      if (by === 'cookie' && value === read(ctx)) return;
      write(ctx, value, permanent && absolute_timeout ? startedAt + absolute_timeout - now : undefined);
    },
  };
}
