import { type Context, definePlugin, messageOf, type Reply, ReplyError, reply } from '../../../sdk/index.ts';
import { EXTERNAL_USER } from '../../kit/external-user.ts';
import { absoluteUrl, pathOf, redirect } from '../session/addresses.ts';
import { ATTEMPT_MS, BrowserSessions, LONGEST_SESSION_MS, type Login } from '../session/browser-sessions.ts';
import { SignOuts } from '../session/sign-outs.ts';
import { FailureBudget } from './failure-budget.ts';
import { readMessage } from './message.ts';
import { checkSaml, samlSchema } from './schema.ts';
import type { ServiceProvider } from './service-provider.ts';

const IDLE_MS = 3_600_000;
const MOST_ANSWERED_BYTES = 2 * 1024 * 1024;
const LONGEST_CAUSE = 300;
const FAILED = { message: 'saml authentication failed' };
const MALFORMED = reply(400, { message: 'invalid SAML message' });

/** With no index, it stands for every session of the user. */
const sessionId = (nameId: unknown, index?: unknown): string => JSON.stringify([nameId, index]);

export const samlAuth = definePlugin({
  name: 'saml-auth',
  version: 0.1,
  priority: 2598,
  controlsAccess: true,
  description: 'Single sign-on (SSO) with a SAML 2.0 identity provider.',
  schema: samlSchema,
  secretFields: ['sp_private_key', 'secret', 'secret_fallbacks'],
  check: checkSaml,

  create(config, scope) {
    // With the certificate, so that a route that trusts another signer can end or open none of these sessions.
    const purpose = ['saml-auth', config.idp_uri, config.sp_issuer, config.idp_cert];
    const isPosted = config.auth_protocol_binding_method === 'HTTP-POST';
    const sessions = new BrowserSessions({
      cookie: { cookie_name: 'saml_session', cookie_same_site: isPosted ? 'None' : 'Lax' },
      secrets: [config.secret, ...(config.secret_fallbacks ?? [])],
      purpose,
      idleMs: IDLE_MS,
    });
    const signOuts = new SignOuts(scope, purpose);
    const budget = new FailureBudget(scope);
    const answered = scope.shared.dictionary(`saml-auth-answered/${scope.owner.origin.namespace}`, MOST_ANSWERED_BYTES);

    async function providerFor(ctx: Context, state?: string): Promise<ServiceProvider> {
      const { ServiceProvider } = await import('./service-provider.ts');
      return new ServiceProvider(config, absoluteUrl(ctx, config.login_callback_uri), state);
    }

    function currentLogin(ctx: Context): Login | undefined {
      const login = sessions.resume(ctx);
      if (login === undefined) return undefined;
      const { name_id, session_index } = login.user;
      const ids = [sessionId(name_id), sessionId(name_id, session_index)];
      return ids.some((id) => signOuts.hasEnded(id, login)) ? undefined : login;
    }

    async function startSignIn(ctx: Context): Promise<Reply> {
      const state = sessions.startSignIn(ctx);
      return redirect(await (await providerFor(ctx, state)).getAuthorizeUrlAsync(state, {}));
    }

    async function finishSignIn(ctx: Context): Promise<Reply> {
      const message = await readMessage(ctx.request);
      if (message === undefined) return MALFORMED;
      const attempt = sessions.findAttempt(ctx, message.relayState);
      if (attempt === undefined) throw new Error('the response answers no sign-in that this browser has under way');
      const provider = await providerFor(ctx, attempt.state);
      const { user, endsAt } = await budget.spend(ctx, message, () => provider.verifyAssertion(message));
      if (!answered.add(attempt.state, true, ATTEMPT_MS / 1000)) throw new Error('the response was used before');
      sessions.signIn(ctx, attempt, user, Math.min(endsAt - Date.now(), LONGEST_SESSION_MS));
      return redirect(attempt.target);
    }

    /** The session ends now, whatever the provider goes on to answer. */
    async function signOut(ctx: Context): Promise<Reply> {
      const user = currentLogin(ctx)?.user;
      if (user === undefined) return reply(401);
      signOuts.end(sessionId(user.name_id, user.session_index));
      sessions.signOut(ctx);
      return redirect(await (await providerFor(ctx)).logoutRequestUrl(user));
    }

    async function takeLogoutMessage(ctx: Context): Promise<Reply> {
      const message = await readMessage(ctx.request);
      if (message === undefined) return MALFORMED;
      const provider = await providerFor(ctx);
      const named = await budget.spend(ctx, message, () => provider.verifyLogout(message));
      if (named === null) return redirect(config.logout_redirect_uri);
      signOuts.end(sessionId(named.nameID, named.sessionIndex));
      if (currentLogin(ctx) === undefined) sessions.signOut(ctx);
      return redirect(await provider.getLogoutResponseUrlAsync(named, message.relayState ?? '', {}, true));
    }

    const failingWith = (status: number, step: (ctx: Context) => Promise<Reply>) => (ctx: Context) =>
      step(ctx).catch((error: unknown) => {
        if (error instanceof ReplyError) return error.reply;
        const cause = messageOf(error).slice(0, LONGEST_CAUSE);
        scope.log.warn({ route: ctx.route?.id, cause }, 'SAML authentication failed');
        return reply(status, FAILED);
      });
    const challenge = failingWith(500, startSignIn);
    const endpoints = new Map([
      [pathOf(config.logout_callback_uri), failingWith(400, takeLogoutMessage)],
      [pathOf(config.logout_uri), failingWith(500, signOut)],
      [pathOf(config.login_callback_uri), failingWith(401, finishSignIn)],
    ]);

    return {
      rewrite(ctx) {
        const endpoint = endpoints.get(ctx.request.path);
        if (endpoint) return endpoint(ctx);
        const login = currentLogin(ctx);
        if (login === undefined) return challenge(ctx);
        ctx.setVar(EXTERNAL_USER, login.user);
        return undefined;
      },
      header_filter: sessions.sendCookie,
    };
  },
});
