import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import {
  type Context,
  callService,
  checkCondition,
  compileCondition,
  compileTemplate,
  definePlugin,
  encodePath,
  encodeUnsafe,
  type HeaderList,
  HTTP_METHODS,
  messageOf,
  type Reply,
  RequestState,
  reply,
  under,
} from '../../sdk/index.ts';
import { authCallHooks } from '../kit/auth-call.ts';
import { nameClient } from '../kit/client-address.ts';
import { checkHeaderNames } from '../kit/header-names.ts';
import { SuppliedHeaders } from '../kit/supplied-headers.ts';

const FAILED = reply(500);
const CLIMBS = reply(400, { error_msg: 'the URL of the authorisation service would hold a dot segment' });
const DOT_SEGMENT = /^[^?]*?[/\\](\.|%2e){1,2}([/\\?;]|$)/i;
/** Auth services read the original request from these headers, so the client's own are dropped. */
const DESCRIBING = [
  'host',
  'x-real-ip',
  'x-original-url',
  'x-original-uri',
  'x-original-method',
  'x-forwarded-uri',
  'x-forwarded-method',
  'x-auth-request-redirect',
];
const LONGEST_REPLY = 1024 * 1024;
const CACHE_BYTES = 1024 * 1024;

interface Answer {
  status: number;
  headers: HeaderList;
}

const schema = {
  type: 'object',
  properties: {
    url: {
      description: "The service's URL, which may hold variables.",
      type: 'string',
      pattern: '^(https?|\\$\\{?scheme\\}?)://[^/]',
    },
    method: { description: 'The method of the call.', enum: HTTP_METHODS, default: 'GET' },
    extra_headers: {
      description: 'More headers for the service. Values may hold variables.',
      type: 'object',
      additionalProperties: { type: 'string' },
      default: {},
    },
    upstream_headers: {
      description: "The service's headers that the backend gets, in place of the client's.",
      type: 'array',
      items: { type: 'string' },
      default: [],
    },
    signin_url: { description: 'Where a 401 sends the client. It may hold variables.', type: 'string', minLength: 1 },
    signin_param: {
      description: 'The argument of `signin_url` that gets the original URL.',
      type: 'string',
      pattern: '^[\\w.~-]+$',
      default: 'rd',
    },
    always_set_cookie: {
      description: "Pass on the service's cookies with a reply of 400 and above too.",
      type: 'boolean',
      default: false,
    },
    cache_key: {
      description: "The cache key for the service's answers, with variables. Without it, nothing is cached.",
      type: 'string',
    },
    cache_seconds: {
      description: 'How long to cache an answer, by its status or `any`.',
      type: 'object',
      additionalProperties: { type: 'number', minimum: 0 },
      default: {},
    },
    ssl_verify: { description: "Verify the service's certificate.", type: 'boolean', default: true },
    timeout: {
      description: 'The timeout for the whole call, in milliseconds.',
      type: 'integer',
      minimum: 1,
      maximum: 60000,
      default: 60000,
    },
    skip_if: { description: 'Conditions under which a request passes with no call.', type: 'array' },
  },
  required: ['url'],
} as const;

/** Unless a trusted proxy sent it, the engine has set `X-Forwarded-Proto`. */
function originalUrl({ request: { headers, host, target } }: Context): string {
  const scheme = /^https/i.test(headers.get('x-forwarded-proto') ?? '') ? 'https' : 'http';
  const port = /:\d+$/.exec(headers.get('host') ?? '')?.[0] ?? '';
  return `${scheme}://${host}${port}${target}`;
}

/** A value must stay within its part of the URL. */
function escapeValue(value: string, name: string): string {
  if (/^(request_uri|args|query_string|is_args|escaped_request_uri)$/.test(name)) return encodeUnsafe(value);
  if (name === 'uri') return encodePath(value);
  return value.replace(/[^\w.~:[\]-]+/gu, (text) => encodeURIComponent(Buffer.from(text).toString()));
}

export const externalAuth = definePlugin({
  name: 'external-auth',
  version: 0.1,
  priority: 2001,
  controlsAccess: true,
  description: "External authentication as with nginx's `auth_request`, for services such as oauth2-proxy.",
  schema,
  addressFields: ['url'],
  variables: { escaped_request_uri: ({ request }) => encodeURIComponent(request.target) },
  check: (config) => [
    ...checkHeaderNames('extra_headers', Object.keys(config.extra_headers)),
    ...checkHeaderNames('upstream_headers', config.upstream_headers),
    ...under('skip_if', checkCondition(config.skip_if ?? [])),
  ],
  create(config, { log }) {
    const { method, signin_url, signin_param, cache_key, cache_seconds } = config;
    const url = compileTemplate(config.url);
    const signin = signin_url === undefined ? undefined : compileTemplate(signin_url);
    const namesReturn = ['?', '&'].some((mark) => signin_url?.includes(`${mark}${signin_param}=`));
    const extras = Object.entries(config.extra_headers).map(([name, text]) => ({ name, value: compileTemplate(text) }));
    const supplied = new SuppliedHeaders(config.upstream_headers);
    const described = new SuppliedHeaders([...DESCRIBING, ...Object.keys(config.extra_headers)]);
    const skips = config.skip_if && compileCondition(config.skip_if);
    const cookies = new RequestState<string[]>();
    const keyText = cache_key === undefined ? undefined : compileTemplate(cache_key);
    const sizeCalculation = ({ headers }: Answer): number => 256 + headers.wire.join('').length;
    const cache = keyText && new LRUCache<string, Answer>({ maxSize: CACHE_BYTES, sizeCalculation });

    function describe(ctx: Context): HeaderList {
      const { request } = ctx;
      const headers = request.headers.clone();
      described.removeFrom(headers);
      headers.set('X-Original-URL', originalUrl(ctx));
      headers.set('X-Original-Method', request.method);
      headers.set('X-Auth-Request-Redirect', request.target);
      nameClient(ctx, headers);
      for (const { name, value } of extras) headers.set(name, value.render(ctx));
      authCallHooks.get(ctx)?.editHeaders(headers);
      return headers;
    }

    async function ask(ctx: Context, address: string): Promise<Answer> {
      const parts = keyText && JSON.stringify([ctx.request.host, keyText.render(ctx)]);
      const key = parts && createHash('sha256').update(parts).digest('base64');
      const kept = key && cache?.get(key);
      if (kept) return kept;
      const call = { method, timeoutMs: config.timeout, verifyTls: config.ssl_verify, replyLimit: LONGEST_REPLY };
      const { status, headers } = await callService({
        ...call,
        url: address,
        headers: describe(ctx),
        idempotent: true,
        caller: config,
      });
      const ttl = Math.ceil((cache_seconds[status] ?? cache_seconds.any ?? 0) * 1000);
      // A reply that sets a cookie belongs to one client.
      if (key && ttl > 0 && !headers.has('set-cookie')) cache?.set(key, { status, headers }, { ttl });
      return { status, headers };
    }

    function unauthorised(ctx: Context, { headers }: Answer): Reply {
      if (!signin) return reply(401, undefined, { 'WWW-Authenticate': headers.getAll('www-authenticate') });
      const page = signin.render(ctx, escapeValue);
      const back = `${page.includes('?') ? '&' : '?'}${signin_param}=${encodeURIComponent(originalUrl(ctx))}`;
      return reply(302, undefined, { Location: namesReturn ? page : page + back });
    }

    return {
      async access(ctx) {
        const { headers } = ctx.request;
        if (skips?.test(ctx)) return supplied.removeFrom(headers);
        const address = url.render(ctx, escapeValue);
        // A client must not steer the call to some other page of the service that answers 200.
        if (url.constant === undefined && DOT_SEGMENT.test(address)) return CLIMBS;
        const answer = await ask(ctx, address).catch((error: unknown) => {
          log.warn({ route: ctx.route?.id, cause: messageOf(error) }, 'the authorisation service gave no answer');
        });
        if (!answer) return FAILED;
        authCallHooks.get(ctx)?.onAnswer(answer);
        cookies.set(ctx, answer.headers.getAll('set-cookie'));
        if (answer.status === 401) return unauthorised(ctx, answer);
        if (answer.status >= 300) return answer.status === 403 ? reply(403) : FAILED;
        supplied.removeFrom(headers);
        for (const name of config.upstream_headers)
          for (const value of answer.headers.getAll(name)) headers.append(name, value);
        return undefined;
      },
      header_filter(ctx) {
        if (ctx.response.status >= 400 && !config.always_set_cookie) return;
        for (const cookie of cookies.get(ctx) ?? []) ctx.response.headers.append('Set-Cookie', cookie);
      },
    };
  },
});
