// What nginx's snippets are translated into. Translation writes it, and the nginx-snippet plugin runs it.
import type { Infer } from '../base/schema.ts';

const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;
const listOf = <const Item>(items: Item) => ({ type: 'array', items }) as const;
const struct = <const Members, const Required extends readonly (keyof Members)[] = []>(
  properties: Members,
  ...required: Required
) => ({ type: 'object', properties, required }) as const;

const translated = <const Part>(part: Part, description: string) => ({ ...part, description, readOnly: true }) as const;

const pair = struct({ name: text, value: text }, 'name', 'value');
const accessRule = struct({ allows: flag, range: text }, 'allows', 'range');
/** With no value it clears the header, and then the name may end in `*`. */
const headerEdit = struct(
  { name: text, value: text, appends: flag, statuses: listOf({ type: 'integer' }), types: listOf(text) },
  'name',
);

/** A block inherits each of these unless it has its own. Only `more_headers` adds up. */
const settings = struct({
  access: listOf(accessRule),
  add_headers: listOf(struct({ name: text, value: text, always: flag }, 'name', 'value')),
  more_headers: listOf(headerEdit),
  input_headers: listOf(headerEdit),
  auth_variables: listOf(pair),
  expires: text,
  sub_filters: { ...listOf(struct({ from: text, to: text }, 'from', 'to')), maxItems: 128 },
  sub_filter_once: flag,
  sub_filter_types: listOf(text),
  sub_filter_last_modified: flag,
  default_type: text,
  absolute_redirect: flag,
  access_log: flag,
  internal: flag,
});

/** Each has one of these members. */
const actions = {
  set: pair,
  rewrite: struct({ regex: text, to: text, flag: { enum: ['last', 'break', 'redirect', 'permanent'] } }, 'regex', 'to'),
  return: struct({ status: { type: 'integer', minimum: 200, maximum: 599 }, text }, 'status'),
  break: flag,
} as const;
const test = struct({ variable: text, equals: text, regex: text, negated: flag }, 'variable');
const step = struct({
  ...actions,
  if: struct({ test, steps: listOf(struct(actions)), settings }, 'test', 'steps', 'settings'),
});

const block = { steps: listOf(step), settings } as const;
const innerLocation = {
  ...block,
  /** `segments` is an Ingress's Prefix, which nginx gets as an exact path and as a prefix that ends in a slash. */
  match: { enum: ['exact', 'prefix', 'prefix_first', 'segments', 'regex'] },
  path: text,
  limit_except: struct({ methods: listOf(text), settings }, 'methods', 'settings'),
} as const;
const location = struct(
  {
    ...innerLocation,
    locations: listOf(struct(innerLocation, 'match', 'path', 'steps', 'settings')),
    /** It stands for the route, and leads to the backend. */
    proxies: flag,
    /** `rewrite-target` follows its steps. */
    has_rewrite_target: flag,
  },
  'match',
  'path',
  'steps',
  'settings',
);
const variableMap = struct(
  { name: text, source: text, default: text, exact: listOf(pair), regexes: listOf(pair) },
  'name',
  'source',
  'default',
  'exact',
  'regexes',
);

export const snippetSchema = struct(
  {
    variables: translated(listOf(pair), 'The variables that describe the Ingress, such as `namespace`.'),
    maps: translated(listOf(variableMap), 'The `map` blocks.'),
    http: translated(settings, 'What the server inherits.'),
    server: translated(struct(block, 'steps', 'settings'), 'What holds for the whole host.'),
    locations: translated(listOf(location), "The host's `location` blocks and the route's own, in order."),
    proxy_headers: translated(listOf(pair), 'Headers for the backend. An empty value removes one.'),
    auth_headers: translated(listOf(pair), 'The same for the service of `external-auth`.'),
  },
  'variables',
  'maps',
  'http',
  'server',
  'locations',
  'proxy_headers',
  'auth_headers',
);

export type SnippetConfig = Infer<typeof snippetSchema>;
export type SnippetSettings = Infer<typeof settings>;
export type SnippetStep = Infer<typeof step>;
export type SnippetTest = Infer<typeof test>;
export type SnippetLocation = Infer<typeof location>;
export type SnippetMap = Infer<typeof variableMap>;
export type SnippetPair = Infer<typeof pair>;
export type SnippetHeaderEdit = Infer<typeof headerEdit>;

/** Set once no location has taken a request, so that the route which only holds a host's snippet lets it by. */
export const NO_LOCATION = 'nginx_no_location';

/** `$1`, `${name}` or `$name`. */
export const SNIPPET_VARIABLE = /\$(?:([1-9])|\{(\w+)\}|(\w+))/g;

/** All that a snippet may read of a request. Nothing here tells of the gateway's process, environment or secrets. */
export const REQUEST_VARIABLE =
  /^((http|sent_http|upstream_http|upstream_cookie|cookie|arg)_\w+|(escaped_)?request_uri|(document_)?uri|(is_)?args|query_string|(best_http_)?host|scheme|https|request(_method|_id|_time|_length)?|req_id|content_(type|length)|remote_(addr|port|user)|realip_remote_(addr|port)|proxy_protocol_addr|server_(port|name|protocol)|proxy_add_x_forwarded_for|pass_(access_scheme|port|server_port)|connection_upgrade|status|upstream_(addr|status|response_time|header_time)|msec|time_(local|iso8601)|ssl_(protocol|cipher|server_name|client_(verify|s_dn|i_dn|serial|fingerprint|escaped_cert)))$/;

const SECONDS = { y: 31_536_000, M: 2_592_000, w: 604_800, d: 86_400, h: 3600, m: 60, s: 1, ms: 0.001, '': 1 };
const UNITS = new Map(Object.entries(SECONDS));

/** A time such as `90`, `5m` or `1h30m`, in seconds. */
export function parseNginxTime(written: string): number | undefined {
  if (written.length > 64 || !/^(?=\d)(\d{1,9}(ms|[yMwdhms]) ?)*\d{0,9}$/.test(written)) return undefined;
  let seconds = 0;
  for (const [, amount, unit = ''] of written.matchAll(/(\d+)([a-z]*)/gi))
    seconds += Number(amount) * (UNITS.get(unit) ?? 0);
  return seconds;
}
