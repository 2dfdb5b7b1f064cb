import {
  type Context,
  checkRegex,
  compileRegex,
  compileTemplate,
  definePlugin,
  encodeUnsafe,
  expandCaptures,
  type Handler,
  reply,
  under,
  withBody,
} from '../../sdk/index.ts';
import { percentEncodeByte } from '../../sdk/internal.ts';

interface Locator {
  readonly needsBody: boolean;
  /** The configuration itself starts with `//`. */
  readonly namesHost: boolean;
  locate(ctx: Context): string | undefined;
}

const FROM_PATH = /^(?:uri|document_uri|uri_(?:param|capture)_.*)$/;

/** Escapes what a client would not read as part of a path. It drops tabs, and reads `\` as `/`. */
const escapeDecoded = (text = ''): string => text.replace(/[%?#\\]|[^ -~\x80-\uffff]/g, percentEncodeByte);
const escapeVariable = (value: string, name: string): string => (FROM_PATH.test(name) ? escapeDecoded(value) : value);

function byTemplate(uri: string): Locator {
  // Unlike in other templates, a dot ends a name: `$uri.html`.
  const template = compileTemplate(uri.replace(/(?<!\\)\$(\w+)/g, '${$1}'));
  return {
    needsBody: template.needsBody,
    namesHost: uri.startsWith('//'),
    locate: (ctx) => template.render(ctx, escapeVariable),
  };
}

function byRegex([pattern = '', replacement = '']: readonly string[]): Locator {
  const regex = compileRegex(pattern);
  return {
    needsBody: false,
    namesHost: replacement.startsWith('//'),
    locate({ request: { path } }): string | undefined {
      const match = regex.exec(path);
      if (!match) return undefined;
      const before = escapeDecoded(path.slice(0, match.index));
      const after = escapeDecoded(path.slice(match.index + (match.captures[0]?.length ?? 0)));
      return before + expandCaptures(replacement, match.captures.map(escapeDecoded)) + after;
    },
  };
}

function encodeBeforeQuery(location: string): string {
  return location.replace(/^[^?]*/, (start) =>
    encodeUnsafe(start).replace(/["#<>\\^`{|}]|%(?![0-9a-f]{2})/gi, percentEncodeByte),
  );
}

function withQuery(location: string, query: string): string {
  if (query === '') return location;
  return location.replace(/^[^#]*/, (start) => `${start}${start.includes('?') ? '&' : '?'}${query}`);
}

function toHttps(port: number | undefined, encodes: boolean): Handler {
  const suffix = port === undefined || port === 443 || port < 1 || port > 65535 ? '' : `:${port}`;
  return ({ request }) => {
    // The engine has replaced this header, unless a trusted proxy sent it.
    const scheme = request.headers.get('x-forwarded-proto') ?? request.scheme;
    if (/^https\s*(?:,|$)/i.test(scheme)) return undefined;
    const location = `https://${request.host}${suffix}${request.target}`;
    // Only 308 makes a client send its method and body again.
    const status = request.method === 'GET' || request.method === 'HEAD' ? 301 : 308;
    return reply(status, undefined, { Location: encodes ? encodeBeforeQuery(location) : location });
  };
}

export const redirect = definePlugin({
  name: 'redirect',
  version: 0.1,
  priority: 900,
  description: 'Redirects HTTP to HTTPS, or to another URL.',
  schema: {
    type: 'object',
    properties: {
      http_to_https: {
        description: 'Send plain HTTP to the same address over HTTPS, with 301 for GET and HEAD and 308 for the rest.',
        type: 'boolean',
      },
      uri: { description: 'The location, which may hold variables.', type: 'string', minLength: 2 },
      regex_uri: {
        description: 'A regex and its replacement, which turn the path into the location. Other paths pass.',
        type: 'array',
        items: { type: 'string' },
        minItems: 2,
        maxItems: 2,
      },
      ret_code: {
        description: 'The status, with `uri` or `regex_uri`.',
        type: 'integer',
        minimum: 200,
        maximum: 999,
        default: 302,
      },
      encode_uri: { description: 'Percent-encode the location up to its query.', type: 'boolean', default: false },
      append_query_string: { description: "Add the request's query to the location.", type: 'boolean', default: false },
    },
    oneOf: [{ required: ['uri'] }, { required: ['regex_uri'] }, { required: ['http_to_https'] }],
  },
  attributesSchema: {
    type: 'object',
    properties: {
      https_port: { description: 'The port on which clients reach HTTPS, if it is not 443.', type: 'integer' },
    },
  },
  *check({ regex_uri, http_to_https, append_query_string }) {
    if (regex_uri) yield* under('regex_uri[0]', checkRegex(regex_uri[0] ?? ''));
    if (http_to_https && append_query_string) {
      yield {
        field: 'append_query_string',
        cause: 'cannot be combined with http_to_https, which keeps the query already',
      };
    }
  },
  create({ http_to_https, uri, regex_uri, ret_code, encode_uri, append_query_string }, scope) {
    if (http_to_https) return { rewrite: toHttps(scope.attributes.https_port, encode_uri) };
    const locator = uri === undefined ? regex_uri && byRegex(regex_uri) : byTemplate(uri);
    if (!locator) return {};
    return {
      rewrite: withBody(locator.needsBody, (ctx) => {
        let location = locator.locate(ctx);
        if (location === undefined) return undefined;
        // A request must not turn a path into `//another.host`.
        if (!locator.namesHost) location = location.replace(/^[/\\][/\\\t]+/, '/');
        if (encode_uri) location = encodeBeforeQuery(location);
        if (append_query_string) location = withQuery(location, ctx.request.query);
        return reply(ret_code, undefined, { Location: location });
      }),
    };
  },
});
