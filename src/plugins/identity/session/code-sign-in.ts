// What dingtalk-auth and feishu-auth share: any request may bring a code, which is exchanged for the user's profile.
import type { Awaitable, Context, Infer, JsonObject, Phases, Problem, Reply, ServiceCall } from '../../../sdk/index.ts';
import { reply } from '../../../sdk/index.ts';
import { EXTERNAL_USER } from '../../kit/external-user.ts';
import { checkServiceUrl, connectionFields, LONGEST_REPLY } from '../../kit/service-call.ts';
import { SuppliedHeaders } from '../../kit/supplied-headers.ts';
import { redirect } from './addresses.ts';
import { BrowserSessions, sessionSecretFields } from './browser-sessions.ts';

export const codeSignInFields = {
  redirect_uri: { type: 'string', minLength: 1, description: 'Where a browser with no session and no code is sent.' },
  code_query: {
    type: 'string',
    minLength: 1,
    default: 'code',
    description: 'The query argument to read the code from, if the header is absent.',
  },
  set_userinfo_header: {
    type: 'boolean',
    default: true,
    description: "Give the backend the user's profile in `X-Userinfo`, as JSON in base64.",
  },
  ...sessionSecretFields,
  cookie_expires_in: { type: 'integer', minimum: 1, default: 86400, description: 'Seconds that a session lasts.' },
  timeout: { type: 'integer', minimum: 1, default: 6000, description: 'The timeout for each call, in milliseconds.' },
  ssl_verify: connectionFields.ssl_verify,
} as const;

type Config = Infer<{ type: 'object'; properties: typeof codeSignInFields; required: ['redirect_uri', 'secret'] }> & {
  code_header: string;
  access_token_url: string;
  userinfo_url: string;
};

interface Provider {
  cookieName: string;
  appId: string;
  /** The profile of the user whom the code was given to, or else a refusal. */
  redeem(code: string): Promise<{ user: JsonObject } | Reply>;
}

export const INVALID_CODE = reply(401, { message: 'Invalid authorization code' });
const SUPPLIED = new SuppliedHeaders(['X-Userinfo']);
const CLIENT_ID_ARGS = ['client_id', 'app_id', 'appid'];

export function checkProviderUrls({ access_token_url, userinfo_url }: Config): Problem[] {
  return [...checkServiceUrl('access_token_url', access_token_url), ...checkServiceUrl('userinfo_url', userinfo_url)];
}

/** A code works once, so no call takes a kept connection, which may be stale. */
export function providerCall(config: Config): Omit<ServiceCall, 'url'> {
  const { timeout, ssl_verify } = config;
  return { timeoutMs: timeout, verifyTls: ssl_verify, keepAlive: false, replyLimit: LONGEST_REPLY, caller: config };
}

/** The provider's own page sends `state` back. A sign-in page of the site's might not. */
function authorizationPage(address: string): URL | undefined {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  return CLIENT_ID_ARGS.some((name) => url?.searchParams.has(name)) ? url : undefined;
}

export function codeSignIn(config: Config, provider: Provider): Phases {
  const page = authorizationPage(config.redirect_uri);
  const sessions = new BrowserSessions({
    cookie: { cookie_name: provider.cookieName },
    secrets: [config.secret, ...(config.secret_fallbacks ?? [])],
    purpose: [provider.cookieName, config.userinfo_url, provider.appId],
  });

  function startSignIn(ctx: Context): Reply {
    const state = sessions.startSignIn(ctx);
    if (page === undefined) return redirect(config.redirect_uri);
    const location = new URL(page);
    location.searchParams.set('state', state);
    return redirect(location.href);
  }

  /** Another site can put its own code in a link, though not in a header. */
  function trustsQuery(ctx: Context): boolean {
    if (page) return sessions.findAttempt(ctx, ctx.request.arg('state')) !== undefined;
    return ctx.request.headers.get('sec-fetch-site') !== 'cross-site' || sessions.attempts(ctx).length > 0;
  }

  function admit(ctx: Context, user: JsonObject): undefined {
    ctx.setVar(EXTERNAL_USER, user);
    if (!config.set_userinfo_header) return;
    ctx.request.headers.set('X-Userinfo', Buffer.from(JSON.stringify(user)).toString('base64'));
  }

  async function signIn(ctx: Context, code: string): Promise<Reply | undefined> {
    const outcome = await provider.redeem(code);
    if (!('user' in outcome)) return outcome;
    const attempt = sessions.findAttempt(ctx, ctx.request.arg('state'));
    sessions.signIn(ctx, attempt, outcome.user, config.cookie_expires_in * 1000);
    return admit(ctx, outcome.user);
  }

  return {
    rewrite(ctx): Awaitable<Reply | undefined> {
      const { request } = ctx;
      SUPPLIED.removeFrom(request.headers);
      const login = sessions.resume(ctx);
      if (login) return admit(ctx, login.user);
      const code =
        request.headers.get(config.code_header) ?? (trustsQuery(ctx) ? request.arg(config.code_query) : undefined);
      return code === undefined ? startSignIn(ctx) : signIn(ctx, code);
    },
    header_filter: sessions.sendCookie,
  };
}
