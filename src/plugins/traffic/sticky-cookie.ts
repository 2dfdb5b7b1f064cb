import { type Context, definePlugin, type Infer } from '../../sdk/index.ts';
import { nodeTag } from '../../sdk/internal.ts';

const attribute = { type: 'string', pattern: '^[ -:<-~]+$' } as const;
/** Ten years. Browsers keep no cookie that long. */
const seconds = { type: 'integer', minimum: 0, maximum: 315_360_000 } as const;

const cookieSchema = {
  type: 'object',
  properties: {
    name: { description: "The cookie's name.", type: 'string', pattern: "^[\\w!#$%&'*+.^`|~-]+$", default: 'route' },
    path: { ...attribute, description: 'Its `Path`.', default: '/' },
    domain: { ...attribute, description: 'Its `Domain`.' },
    same_site: { description: 'Its `SameSite`.', enum: ['None', 'Lax', 'Strict'] },
    secure: { description: 'Mark it `Secure` over plain HTTP too.', type: 'boolean', default: false },
    max_age: { ...seconds, description: 'Its `Max-Age`.' },
    expires: { ...seconds, description: 'Its `Expires`, in seconds from when it is set.' },
    upstream_id: { description: 'The upstream that the cookie applies to. By default, any.', type: 'string' },
  },
} as const;

type Cookie = Infer<typeof cookieSchema>;

function attributesOf({ path, domain, same_site, max_age }: Cookie): string {
  const given = Object.entries({ 'Max-Age': max_age, Domain: domain, Path: path, SameSite: same_site });
  return given.map(([name, value]) => (value === undefined ? '' : `; ${name}=${value}`)).join('');
}

const upstreamOf = ({ proxy, route }: Context): string => proxy.upstream?.id ?? String(route?.value.upstream_id);

export const stickyCookie = definePlugin({
  name: 'sticky-cookie',
  version: 0.1,
  priority: 960,
  description: 'Sticky sessions (session affinity): keeps a client on one node with a cookie that the gateway sets.',
  schema: {
    type: 'object',
    properties: {
      cookies: {
        description: 'The cookies. The first that fits the chosen upstream is used.',
        type: 'array',
        items: cookieSchema,
        minItems: 1,
        maxItems: 20,
      },
      holds_upstream: {
        description: 'A cookie with an `upstream_id` overrules `traffic-split`.',
        type: 'boolean',
        default: true,
      },
    },
    required: ['cookies'],
  },
  references: { upstreamIds: ['cookies.*.upstream_id'] },
  create(config, scope) {
    const cookies = config.cookies.map((cookie) => ({
      ...cookie,
      attributes: attributesOf(cookie),
      prefix: `${nodeTag(cookie.upstream_id ?? '').slice(0, 8)}.`,
      upstream:
        config.holds_upstream && cookie.upstream_id !== undefined ? scope.upstream(cookie.upstream_id) : undefined,
    }));
    const cookieFor = (ctx: Context): (typeof cookies)[number] | undefined =>
      cookies.find(({ upstream_id }) => upstream_id === undefined || upstream_id === upstreamOf(ctx));
    return {
      access(ctx) {
        const { request, proxy } = ctx;
        const held = cookies.find(({ upstream, name, prefix }) => upstream && request.cookie(name)?.startsWith(prefix));
        if (held) proxy.upstream = held.upstream;
        const cookie = cookieFor(ctx);
        proxy.preferredNode = cookie && request.cookie(cookie.name)?.slice(cookie.prefix.length);
      },
      header_filter(ctx) {
        const { request, response, proxy } = ctx;
        const cookie = cookieFor(ctx);
        if (!cookie || proxy.node === undefined || response.source !== 'upstream') return;
        const value = cookie.prefix + nodeTag(proxy.node);
        if (request.cookie(cookie.name) === value) return;
        const expires =
          cookie.expires === undefined ? '' : `; Expires=${new Date(Date.now() + cookie.expires * 1000).toUTCString()}`;
        const secure = cookie.secure || request.scheme === 'https' ? '; Secure' : '';
        response.headers.append(
          'Set-Cookie',
          `${cookie.name}=${value}${expires}${cookie.attributes}${secure}; HttpOnly`,
        );
      },
    };
  },
});
