// The CAS protocol, version 2, with single logout.
import { createHash } from 'node:crypto';
import { type Context, callService, definePlugin, findArg, messageOf, type Reply, reply } from '../../sdk/index.ts';
import { withQuery } from '../kit/json-call.ts';
import { checkServiceUrl, LONGEST_REPLY } from '../kit/service-call.ts';
import { absoluteUrl, pathOf, redirect } from './session/addresses.ts';
import { BrowserSessions, LONGEST_SESSION_MS } from './session/browser-sessions.ts';
import { SignOuts } from './session/sign-outs.ts';

const IDLE_MS = 3_600_000;
const LONGEST_LOGOUT_REQUEST = 64 * 1024;
const COMMENTS = /<!--.*?(?:-->|$)/gs;
// Anchored, because a failure quotes the ticket, which the client wrote.
const SUCCESS = /^\s*(?:<\?xml[^>]*>\s*)?<cas:serviceResponse[^>]*>\s*<cas:authenticationSuccess[\s>]/;
const SESSION_INDEX = /<(?:\w{1,16}:)?SessionIndex>([^<]+)</;

const BAD_STATE = reply(401, { message: 'invalid callback state' });
const BAD_TICKET = reply(401, { message: 'invalid ticket' });
const BAD_LOGOUT = reply(400, { message: 'invalid logout request from IdP, no ticket' });

export const casAuth = definePlugin({
  name: 'cas-auth',
  version: 0.1,
  priority: 2597,
  controlsAccess: true,
  description: 'Single sign-on (SSO) with a CAS server.',
  schema: {
    type: 'object',
    properties: {
      idp_uri: { type: 'string', description: "The server's URL, to which `/login` and the like are added." },
      cas_callback_uri: { type: 'string', description: 'The URL or path that browsers return to.' },
      logout_uri: { type: 'string', description: 'The path at which a GET signs the user out.' },
      cookie: {
        type: 'object',
        description: "The session's cookie.",
        properties: {
          secret: { type: 'string', minLength: 32, description: 'The key that it is encrypted with.' },
          secure: { type: 'boolean', default: true, description: 'Mark it `Secure`.' },
          samesite: { type: 'string', enum: ['Lax', 'None'], default: 'Lax', description: 'Its `SameSite`.' },
        },
        required: ['secret'],
      },
      max_req_body_size: {
        type: 'integer',
        minimum: 1,
        default: 67108864,
        description: "The most bytes in the server's logout request. No more than 64 KiB are ever read.",
      },
    },
    required: ['idp_uri', 'cas_callback_uri', 'logout_uri', 'cookie'],
  },
  secretFields: ['cookie.secret'],
  addressFields: ['idp_uri'],

  *check({ idp_uri, cas_callback_uri, cookie }) {
    yield* checkServiceUrl('idp_uri', idp_uri);
    if (cookie.samesite === 'None' && !cookie.secure)
      yield { field: 'cookie.secure', cause: 'must be true when cookie.samesite is "None"' };
    if (!cas_callback_uri.startsWith('/')) return;
    const cause =
      "is a path, so a ticket for any host that the route matches is accepted: give the service's whole URL";
    yield { field: 'cas_callback_uri', cause, severity: 'warning' };
  },

  create(config, scope) {
    const { idp_uri, cas_callback_uri, cookie } = config;
    const [callbackPath, logoutPath] = [pathOf(cas_callback_uri), pathOf(config.logout_uri)];
    const purpose = ['cas-auth', idp_uri, cas_callback_uri];
    const cookie_name = `CAS_SESSION_${createHash('sha256').update(`${idp_uri}|${cas_callback_uri}`).digest('hex')}`;
    const sessions = new BrowserSessions({
      cookie: { cookie_name, cookie_secure: cookie.secure, cookie_same_site: cookie.samesite },
      secrets: [cookie.secret],
      purpose,
      idleMs: IDLE_MS,
    });
    const signOuts = new SignOuts(scope, purpose);

    /** A ticket is valid for one service URL, so the state in it ties the ticket to this browser. */
    const serviceUrl = (ctx: Context, state: string): string =>
      withQuery(absoluteUrl(ctx, cas_callback_uri), { state });

    function currentTicket(ctx: Context): string | undefined {
      const login = sessions.resume(ctx);
      const ticket = login?.user.ticket;
      if (login === undefined || typeof ticket !== 'string' || signOuts.hasEnded(ticket, login)) return undefined;
      signOuts.track(ticket);
      return ticket;
    }

    async function finishSignIn(ctx: Context, ticket: string): Promise<Reply> {
      const attempt = sessions.findAttempt(ctx, ctx.request.arg('state'));
      if (attempt === undefined) return BAD_STATE;
      try {
        const url = withQuery(`${idp_uri}/serviceValidate`, { ticket, service: serviceUrl(ctx, attempt.state) });
        const { status, body } = await callService({ url, replyLimit: LONGEST_REPLY, caller: config });
        if (status !== 200) throw new Error(`the server answered ${status}`);
        if (!SUCCESS.test(body.toString().replace(COMMENTS, ''))) return BAD_TICKET;
      } catch (error) {
        scope.log.error({ route: ctx.route?.id, cause: messageOf(error) }, 'a CAS ticket could not be validated');
        return BAD_TICKET;
      }
      sessions.signIn(ctx, attempt, { ticket }, LONGEST_SESSION_MS);
      signOuts.track(ticket);
      return redirect(attempt.target);
    }

    function signOut(ctx: Context): Reply {
      const ticket = currentTicket(ctx);
      if (ticket === undefined) return reply(401);
      signOuts.end(ticket);
      sessions.signOut(ctx);
      return redirect(`${idp_uri}/logout`);
    }

    async function takeLogoutRequest({ request }: Context): Promise<Reply> {
      const body = (await request.readBody(Math.min(config.max_req_body_size, LONGEST_LOGOUT_REQUEST))).toString();
      const ticket = SESSION_INDEX.exec(findArg(body, 'logoutRequest') ?? body)?.[1];
      if (ticket === undefined) return BAD_LOGOUT;
      signOuts.endIfTracked(ticket.trim());
      return reply(200);
    }

    return {
      access(ctx) {
        const { method, path } = ctx.request;
        if (path === logoutPath && method === 'GET') return signOut(ctx);
        if (path === callbackPath && method === 'POST') return takeLogoutRequest(ctx);
        const ticket = path === callbackPath ? ctx.request.arg('ticket') : undefined;
        if (ticket !== undefined) return finishSignIn(ctx, ticket);
        if (currentTicket(ctx) !== undefined) return undefined;
        return redirect(withQuery(`${idp_uri}/login`, { service: serviceUrl(ctx, sessions.startSignIn(ctx)) }));
      },
      header_filter: sessions.sendCookie,
    };
  },
});
