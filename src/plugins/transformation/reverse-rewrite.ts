import {
  type Context,
  checkRegex,
  compileRegex,
  compileTemplate,
  definePlugin,
  expandCaptures,
  type Infer,
  under,
} from '../../sdk/index.ts';

const pair = {
  type: 'object',
  properties: {
    from: { description: 'Text, which may hold variables, or with `regex` a pattern.', type: 'string', minLength: 1 },
    to: { description: 'What takes its place. It may hold variables, or with `regex` captures.', type: 'string' },
    regex: { description: 'A match of `from` has the whole value replaced.', type: 'boolean', default: false },
  },
  required: ['from', 'to'],
} as const;

type Pair = Infer<typeof pair>;
type Edit = (ctx: Context, value: string) => string;

const bare = (domain: string): string => domain.replace(/^\./, '').toLowerCase();

function compilePair({ from, to, regex }: Pair, isDomain: boolean): Edit {
  if (regex) {
    const pattern = compileRegex(from);
    return (_ctx, value) => {
      const match = pattern.exec(value);
      return match ? expandCaptures(to, match.captures) : value;
    };
  }
  const [old, fresh] = [compileTemplate(from), compileTemplate(to)];
  return (ctx, value) => {
    const start = old.render(ctx);
    if (isDomain) return bare(value) === bare(start) ? fresh.render(ctx) : value;
    return value.startsWith(start) ? fresh.render(ctx) + value.slice(start.length) : value;
  };
}

export const reverseRewrite = definePlugin({
  name: 'reverse-rewrite',
  version: 0.1,
  priority: 970,
  description:
    "Rewrites a backend's redirects and cookie domains and paths, as nginx's `proxy_redirect` and `proxy_cookie_*` do.",
  schema: {
    type: 'object',
    properties: {
      location: { ...pair, description: 'The start of the URL in `Location` and `Refresh`.' },
      cookie_domain: { ...pair, description: "A cookie's whole `Domain`." },
      cookie_path: { ...pair, description: "The start of a cookie's `Path`." },
    },
  },
  *check(config) {
    for (const field of ['location', 'cookie_domain', 'cookie_path'] as const) {
      const given = config[field];
      if (given?.regex) yield* under(`${field}.from`, checkRegex(given.from));
    }
  },
  create({ location, cookie_domain, cookie_path }) {
    const places = [
      { header: 'Location', place: /^()(.+)/, given: location },
      { header: 'Refresh', place: /(url=)(.+)/i, given: location },
      { header: 'Set-Cookie', place: /(; *domain=)([^;]*)/i, given: cookie_domain },
      { header: 'Set-Cookie', place: /(; *path=)([^;]*)/i, given: cookie_path },
    ];
    const edits = places.flatMap(({ header, place, given }) =>
      given ? [{ header, place, edit: compilePair(given, given === cookie_domain) }] : [],
    );
    return {
      header_filter(ctx) {
        const { headers, source } = ctx.response;
        if (source !== 'upstream') return;
        for (const { header, place, edit } of edits) {
          const values = headers.getAll(header);
          headers.delete(header);
          for (const value of values)
            headers.append(
              header,
              value.replace(place, (_, lead: string, old: string) => lead + edit(ctx, old)),
            );
        }
      },
    };
  },
});
