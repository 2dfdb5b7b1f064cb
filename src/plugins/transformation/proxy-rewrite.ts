import {
  checkRegex,
  definePlugin,
  type Fault,
  type Infer,
  type Problem,
  reply,
  under,
  withBody,
} from '../../sdk/index.ts';
import { demandFor, REWRITTEN_PATH } from '../../sdk/internal.ts';
import { checkEdits, compileEdits, editsOf, type HeaderEdit, headerValueSchema, removalsOf } from './header-edits.ts';
import { byRawRegex, byRegex, byTemplate, decodeUnreserved, type TargetRewriter } from './target-rewriter.ts';

const valuesByName = {
  type: 'object',
  additionalProperties: { type: ['string', 'number', 'array'], items: headerValueSchema, minItems: 1 },
} as const;

const schema = {
  type: 'object',
  properties: {
    uri: {
      description: 'The new path, which may hold variables and a query. It wins over `regex_uri`.',
      type: 'string',
      maxLength: 4096,
      pattern: '^/',
    },
    regex_uri: {
      description: 'Pairs of regex and replacement, in one list. The first regex that matches the path is used.',
      type: 'array',
      items: { type: 'string' },
      minItems: 2,
    },
    method: {
      description: 'The new method.',
      type: 'string',
      enum: 'GET POST PUT HEAD DELETE OPTIONS MKCOL COPY MOVE PROPFIND LOCK UNLOCK PATCH TRACE'.split(' '),
    },
    host: { description: 'The `Host` for the backend.', type: 'string', pattern: '^[0-9A-Za-z.-]+(:\\d{1,5})?$' },
    headers: {
      description: 'Edits to the headers, in the order `add`, `set`, `remove`. Any other member is a header to set.',
      type: 'object',
      properties: {
        add: { ...valuesByName, description: 'A value or a list of values, by name, to send beside any others.' },
        set: { ...valuesByName, description: 'A value or a list of values, by name, to send in place of any others.' },
        remove: { description: 'Names of headers to drop.', type: 'array', items: { type: 'string' } },
      },
      additionalProperties: headerValueSchema,
    },
    use_real_request_uri_unsafe: {
      description: 'Start from the target exactly as it was sent, dot segments and query included, and escape nothing.',
      type: 'boolean',
      default: false,
    },
  },
} as const;

type Config = Infer<typeof schema>;

const CLIMBS = reply(400, { error_msg: 'the rewritten path would hold a dot segment' });

function headerEdits({ headers = {} }: Config): HeaderEdit[] {
  const { add, set, remove, ...plain } = headers;
  return [
    ...editsOf('add', 'headers.add', add),
    ...editsOf('set', 'headers', plain),
    ...editsOf('set', 'headers.set', set),
    ...removalsOf('headers.remove', remove),
  ];
}

function checkReplacement(field: string, text: string): (Fault | Problem)[] {
  const stray = text.replace(/\$(?:\d|\{\d+\}|\$)/g, '');
  const cause = 'has a $ that names no capture; write $1 for a capture, or $$ for the sign';
  if (/\$(?!\{?\w)/.test(stray)) return [{ field, cause }];
  // Paths such as OData's `/$metadata` go out as they are written.
  return stray.includes('$') ? [{ severity: 'warning', field, cause }] : [];
}

function targetRewriter({ uri, regex_uri, use_real_request_uri_unsafe: isRaw }: Config): TargetRewriter | undefined {
  if (uri !== undefined) return byTemplate(uri, isRaw);
  return isRaw ? byRawRegex(regex_uri ?? []) : regex_uri && byRegex(regex_uri);
}

export const proxyRewrite = definePlugin({
  name: 'proxy-rewrite',
  version: 0.1,
  priority: 1008,
  description: 'Rewrites the URL path, method, host and request headers that the backend receives.',
  schema,
  *check(config) {
    const { regex_uri = [] } = config;
    if (regex_uri.length % 2 !== 0) yield { field: 'regex_uri', cause: 'needs a replacement after each regex' };
    for (const [index, pattern] of regex_uri.entries()) {
      if (index % 2 === 0) yield* under(`regex_uri[${index}]`, checkRegex(pattern));
      else yield* checkReplacement(`regex_uri[${index}]`, pattern);
    }
    yield* checkEdits(headerEdits(config));
  },
  create(config) {
    const { host, method } = config;
    const rewriter = targetRewriter(config);
    const editor = compileEdits(headerEdits(config));
    const demand = config.use_real_request_uri_unsafe ? undefined : demandFor(REWRITTEN_PATH);
    return {
      rewrite: withBody(editor.needsBody || rewriter?.needsBody === true, (ctx) => {
        const { request } = ctx;
        const target = rewriter?.rewrite(ctx);
        if (target?.climbs) return CLIMBS;
        if (host !== undefined) ctx.proxy.host = host;
        // Before the rest, so that variables in headers describe what the client asked for.
        editor.apply(ctx, request.headers, target?.captures);
        if (method !== undefined) request.method = method;
        if (target) {
          request.rawPath = target.rawPath;
          request.query = target.query;
          if (demand?.isWanted) ctx.setVar(REWRITTEN_PATH, target.rawPath);
        } else if (request.rawPath.includes('%')) request.rawPath = decodeUnreserved(request.rawPath);
        return undefined;
      }),
    };
  },
});
