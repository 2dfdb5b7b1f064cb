import { createHash } from 'node:crypto';
import { type Context, callService, definePlugin, messageOf, type Reply, reply } from '../../sdk/index.ts';
import { formPost, objectIn, withQuery } from '../kit/json-call.ts';
import { checkServiceUrl, LONGEST_REPLY } from '../kit/service-call.ts';
import { pathOf, redirect } from './session/addresses.ts';
import { BrowserSessions, LONGEST_SESSION_MS } from './session/browser-sessions.ts';

const SHORTEST_GOOD_SECRET = 16;
const FAILED = reply(503);
const INCOMPLETE = reply(400, 'failed when accessing token. Invalid code or state');
const WRONG_STATE = reply(400, 'invalid state');

const urlSchema = { type: 'string', pattern: '^[^%?]+[^/]$' } as const;

export const authzCasdoor = definePlugin({
  name: 'authz-casdoor',
  version: 0.1,
  priority: 2559,
  controlsAccess: true,
  description: 'Single sign-on (SSO) with a Casdoor server.',
  schema: {
    type: 'object',
    properties: {
      endpoint_addr: { ...urlSchema, description: "The server's URL, with no final slash." },
      client_id: { type: 'string', description: "The application's id there." },
      client_secret: { type: 'string', minLength: 1, description: 'Its secret, which also encrypts sessions.' },
      callback_url: { ...urlSchema, description: 'The URL that browsers return to. The route must match its path.' },
    },
    required: ['callback_url', 'endpoint_addr', 'client_id', 'client_secret'],
  },
  secretFields: ['client_secret'],
  addressFields: ['endpoint_addr'],

  *check({ endpoint_addr, callback_url, client_secret }) {
    yield* checkServiceUrl('endpoint_addr', endpoint_addr);
    yield* checkServiceUrl('callback_url', callback_url);
    if (client_secret.length >= SHORTEST_GOOD_SECRET) return;
    yield { field: 'client_secret', cause: 'is short, and whoever guesses it can forge sessions', severity: 'warning' };
  },

  create(config, { log }) {
    const { endpoint_addr, client_id, client_secret, callback_url } = config;
    const callbackPath = pathOf(callback_url);
    const sessions = new BrowserSessions({
      cookie: { cookie_name: `authz_casdoor_session_${createHash('sha256').update(client_id).digest('hex')}` },
      secrets: [client_secret],
      purpose: ['authz-casdoor', endpoint_addr, client_id],
    });

    /** Gives the access token's life in milliseconds. */
    async function redeem(code: string): Promise<number> {
      const answer = await callService({
        url: `${endpoint_addr}/api/login/oauth/access_token`,
        ...formPost({ grant_type: 'authorization_code', code, client_id, client_secret }),
        keepAlive: false,
        replyLimit: LONGEST_REPLY,
        caller: config,
      });
      const { access_token, expires_in } = objectIn(answer);
      // Casdoor refuses a code with a 200 whose token has no life.
      if (!access_token || !(Number(expires_in) > 0)) throw new Error('the server gave no valid access token');
      return Number(expires_in) * 1000;
    }

    async function finishSignIn(ctx: Context): Promise<Reply> {
      const [code, state] = [ctx.request.arg('code'), ctx.request.arg('state')];
      try {
        if (sessions.attempts(ctx).length === 0) throw new Error('the callback came with no sign-in under way');
        if (code === undefined || state === undefined) return INCOMPLETE;
        const attempt = sessions.findAttempt(ctx, state);
        if (attempt === undefined) return WRONG_STATE;
        sessions.signIn(ctx, attempt, {}, Math.min(await redeem(code), LONGEST_SESSION_MS));
        return redirect(attempt.target);
      } catch (error) {
        log.warn({ route: ctx.route?.id, cause: messageOf(error) }, 'a Casdoor sign-in failed');
        return FAILED;
      }
    }

    return {
      access(ctx) {
        if (ctx.request.path === callbackPath) return finishSignIn(ctx);
        if (sessions.resume(ctx)) return undefined;
        const state = sessions.startSignIn(ctx);
        const query = { response_type: 'code', scope: 'read', state, client_id, redirect_uri: callback_url };
        return redirect(withQuery(`${endpoint_addr}/login/oauth/authorize`, query));
      },
      header_filter: sessions.sendCookie,
    };
  },
});
