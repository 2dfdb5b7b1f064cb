// The authorization code flow: sign-in, the session and sign-out.
import { randomBytes } from 'node:crypto';
import {
  type Context,
  type Logger,
  messageOf,
  type PluginHost,
  type Reply,
  reply,
  sameSecret,
} from '../../../sdk/index.ts';
import { localTarget, NO_STORE, redirect } from '../session/addresses.ts';
import type { Admission } from './admission.ts';
import { Callback } from './callback.ts';
import type { Discovery, Provider } from './provider.ts';
import { type RefreshBoard, refreshOnce } from './refresh-once.ts';
import type { RelyingParty } from './relying-party.ts';
import type { OidcConfig } from './schema.ts';
import { type Attempt, type Login, newSession, type Session, type Sessions } from './sessions.ts';

interface FlowParts {
  provider: Provider;
  party: RelyingParty;
  sessions: Sessions;
  admission: Admission;
}

const MOST_ATTEMPTS = 5;
const MOST_RESTARTS = 3;
/** Discovery, the token endpoint twice for a DPoP nonce, and the JWKS. */
const CALLS_PER_REFRESH = 4;
const SIGNED_OUT = reply(200, '<html><body>Logged Out</body></html>', { ...NO_STORE, 'Content-Type': 'text/html' });
/** How a provider that answers `prompt=none` says that it needs the user. */
const NEEDS_USER = /^(?:login|interaction|consent|account_selection)_required$/;

const unguessable = (): string => randomBytes(32).toString('base64url');

/** openid-client's messages are general, and its errors' other members may hold tokens. */
function describe(error: unknown): string {
  if (!(error instanceof Error)) return messageOf(error);
  if ('error' in error && typeof error.error === 'string') return `${error.message}: ${error.error.slice(0, 100)}`;
  return error.cause instanceof Error ? `${error.message}: ${error.cause.message}` : error.message;
}

export class CodeFlow {
  readonly #config: OidcConfig;
  readonly #parts: FlowParts;
  readonly #callback: Callback;
  readonly #refreshes: RefreshBoard;
  readonly #log: Logger;

  constructor(config: OidcConfig, parts: FlowParts, { log, shared }: PluginHost) {
    this.#config = config;
    this.#parts = parts;
    this.#callback = new Callback(config.redirect_uri);
    this.#log = log;
    this.#refreshes = {
      results: shared.dictionary('openid-connect-refreshes'),
      seal: parts.sessions.seal,
      patienceMs: parts.provider.timeoutMs * CALLS_PER_REFRESH,
    };
  }

  async handle(ctx: Context): Promise<Reply | undefined> {
    const { path } = ctx.request;
    try {
      const session = await this.#parts.sessions.open(ctx);
      if (this.#callback.isAt(path)) return await this.#finishSignIn(ctx, session);
      if (path === this.#config.logout_path) return await this.#signOut(ctx, session);
      return await this.#resume(ctx, session ?? newSession());
    } catch (error) {
      this.#log.error({ route: ctx.route?.id, cause: describe(error) }, 'OpenID Connect authentication failed');
      return reply(500);
    }
  }

  async #resume(ctx: Context, session: Session): Promise<Reply | undefined> {
    const { force_reauthorize, renew_access_token_on_expiry, refresh_session_interval, unauth_action } = this.#config;
    const { sessions, admission } = this.#parts;
    const held = force_reauthorize && !session.isUnused ? undefined : session.login;
    const isExpired = (one: Login): boolean => one.accessToken !== undefined && one.accessExpiresAt <= Date.now();
    const login = held && renew_access_token_on_expiry && isExpired(held) ? await this.#refresh(held) : held;
    if (login === undefined) {
      if (unauth_action === 'auth') return this.#startSignIn(ctx, await sessions.signOut(session), false);
      return unauth_action === 'deny' ? reply(401) : undefined;
    }
    const isRenewed = login !== held;
    const current = { ...session, login, isUnused: false, restarts: 0 };
    if (isRenewed || session.isUnused || session.restarts > 0 || sessions.isStale(session)) {
      await sessions.save(ctx, current, isRenewed);
    }
    const age = (Date.now() - login.signedInAt) / 1000;
    if (refresh_session_interval !== undefined && age > refresh_session_interval && !session.isUnused) {
      return this.#startSignIn(ctx, current, true);
    }
    return admission.admitLogin(ctx.request.headers, login, !isRenewed && isExpired(login));
  }

  async #refresh(login: Login): Promise<Login | undefined> {
    const { refreshToken } = login;
    if (refreshToken === undefined) return undefined;
    try {
      return await refreshOnce(this.#refreshes, login, () => this.#parts.party.refresh(login, refreshToken));
    } catch (error) {
      this.#log.warn({ cause: describe(error) }, 'an access token could not be refreshed');
      return undefined;
    }
  }

  async #startSignIn(ctx: Context, session: Session, isSilent: boolean): Promise<Reply> {
    const target = localTarget(ctx.request.target);
    const attempt: Attempt = {
      state: unguessable(),
      nonce: this.#config.use_nonce ? unguessable() : undefined,
      verifier: this.#config.use_pkce ? unguessable() : undefined,
      target,
      isSilent,
    };
    const location = await this.#parts.party.authorizationUrl(attempt, this.#callback.urlFor(ctx));
    const attempts = [...session.attempts, attempt].slice(-MOST_ATTEMPTS);
    await this.#parts.sessions.save(ctx, { ...session, attempts, target });
    return redirect(location);
  }

  async #finishSignIn(ctx: Context, found: Session | undefined): Promise<Reply> {
    if (found === undefined) throw new Error('the callback came with no session cookie');
    const { sessions, party } = this.#parts;
    const { request } = ctx;
    const state = request.arg('state');
    const error = request.arg('error');
    const attempt = found.attempts.find((one) => sameSecret(state ?? '', one.state));
    const session = { ...found, attempts: found.attempts.filter((one) => one !== attempt) };
    if (attempt === undefined) {
      if (state === undefined || request.arg('code') === undefined)
        throw new Error('the callback has no code for a known state');
      return this.#restart(ctx, session, session.target ?? '/');
    }
    if (error === 'temporarily_unavailable') return this.#restart(ctx, session, attempt.target);
    if (attempt.isSilent && NEEDS_USER.test(error ?? ''))
      return this.#restart(ctx, await sessions.signOut(session), attempt.target);

    const login = await party.signIn(attempt, request.query, this.#callback.urlFor(ctx));
    // A silent sign-in confirms the session, and must not lengthen its life.
    const startedAt = attempt.isSilent ? session.startedAt : Date.now();
    const { force_reauthorize, refresh_session_interval } = this.#config;
    // Without this mark, either option could cause a redirect loop.
    const isUnused = force_reauthorize || refresh_session_interval !== undefined;
    await sessions.save(ctx, { ...(await sessions.signOut(session)), login, startedAt, isUnused });
    return redirect(attempt.target);
  }

  /** Sends the browser back to where it began, which starts a new sign-in. */
  async #restart(ctx: Context, session: Session, target: string): Promise<Reply> {
    if (ctx.request.method !== 'GET' || session.restarts >= MOST_RESTARTS)
      throw new Error('the callback completes no sign-in, and none can be restarted');
    await this.#parts.sessions.save(ctx, { ...session, restarts: session.restarts + 1 });
    return redirect(target);
  }

  async #signOut(ctx: Context, session: Session | undefined): Promise<Reply> {
    const { sessions, party, provider } = this.#parts;
    const { post_logout_redirect_uri: afterwards, revoke_tokens_on_logout, client_id } = this.#config;
    sessions.cookie.write(ctx);
    if (session) await sessions.signOut(session);
    let discovery: Discovery;
    try {
      discovery = await provider.discovery();
    } catch (error) {
      this.#log.error({ route: ctx.route?.id, cause: describe(error) }, 'the provider could not be told of a sign-out');
      return reply(503);
    }
    const login = session?.login;
    if (login && revoke_tokens_on_logout) await party.revoke(login, discovery);
    if (discovery.end_session_endpoint === undefined) return afterwards ? redirect(afterwards) : SIGNED_OUT;
    const url = new URL(discovery.end_session_endpoint);
    if (login?.idToken) url.searchParams.set('id_token_hint', login.idToken);
    else url.searchParams.set('client_id', client_id);
    if (afterwards) url.searchParams.set('post_logout_redirect_uri', afterwards);
    return redirect(url.href);
  }
}
