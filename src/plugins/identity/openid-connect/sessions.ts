// A browser's session. Pending sign-ins stay in the cookie, so an anonymous client can store nothing on a server.
import { randomBytes } from 'node:crypto';
import { type Context, type Infer, validate } from '../../../sdk/index.ts';
import { SessionCookie } from '../session/cookie.ts';
import { Seal } from '../session/seal.ts';
import { RedisStore } from './redis-store.ts';
import type { OidcConfig } from './schema.ts';
import type { SessionConfig } from './session-schema.ts';

const text = { type: 'string' } as const;
const number = { type: 'number' } as const;
const claims = { type: 'object' } as const;

const attemptSchema = {
  type: 'object',
  properties: { state: text, nonce: text, verifier: text, target: text, isSilent: { type: 'boolean' } },
  required: ['state', 'target'],
} as const;

export const loginSchema = {
  type: 'object',
  properties: {
    subject: text,
    signedInAt: number,
    accessExpiresAt: number,
    accessToken: text,
    refreshToken: text,
    idToken: text,
    /** Only in place of `idToken`, which holds them too. */
    idClaims: claims,
    user: claims,
    scope: text,
  },
  required: ['subject', 'signedInAt', 'accessExpiresAt'],
} as const;

const sessionDataSchema = {
  type: 'object',
  properties: {
    startedAt: number,
    usedAt: number,
    attempts: { type: 'array', items: attemptSchema },
    restarts: number,
    /** Where the latest sign-in began. */
    target: text,
    /** No request has been admitted since the sign-in. */
    isUnused: { type: 'boolean' },
    login: loginSchema,
    /** Stands in for `login` with Redis storage. */
    storedAs: text,
  },
  required: ['startedAt', 'usedAt', 'attempts', 'restarts'],
} as const;

/** A sign-in that the provider has yet to answer. */
export type Attempt = Infer<typeof attemptSchema>;
/** What a sign-in yielded. Times are in milliseconds since 1970. */
export type Login = Infer<typeof loginSchema>;
export type Session = Infer<typeof sessionDataSchema>;

const USUAL_LIFE_S = 86_400;
const LONGEST_UNTOUCHED_MS = 60_000;
const LONGEST_STORED_MS = 400 * 86_400_000;

const limitMs = (seconds: number): number => (seconds > 0 ? seconds * 1000 : Number.POSITIVE_INFINITY);

export function newSession(): Session {
  return { startedAt: Date.now(), usedAt: Date.now(), attempts: [], restarts: 0 };
}

export class Sessions {
  readonly cookie: SessionCookie;
  readonly seal: Seal;
  readonly #store: RedisStore | undefined;
  readonly #idleMs: number;
  readonly #lifeMs: number;

  constructor({ discovery, client_id }: OidcConfig, config: SessionConfig) {
    this.cookie = new SessionCookie(config, 'use session_contents or Redis storage');
    // Routes may share a secret, but a sign-in at one provider or client must not count for another.
    this.seal = new Seal(config.secret, [discovery, client_id]);
    this.#store = config.storage === 'redis' && config.redis ? new RedisStore(config.redis) : undefined;
    this.#idleMs = Math.min(limitMs(config.idling_timeout), limitMs(config.rolling_timeout));
    this.#lifeMs = limitMs(config.absolute_timeout ?? config.cookie?.lifetime ?? USUAL_LIFE_S);
  }

  async open(ctx: Context): Promise<Session | undefined> {
    const sealed = this.cookie.read(ctx);
    const checked = sealed === undefined ? undefined : validate(sessionDataSchema, this.seal.open(sealed));
    if (!checked?.ok || this.#remainingMs(checked.value) <= 0) return undefined;
    const session = checked.value;
    if (this.#store === undefined) return session;
    const stored = session.storedAs && (await this.#store.get(session.storedAs));
    const login = stored ? validate(loginSchema, this.seal.open(stored)) : undefined;
    return { ...session, login: login?.ok ? login.value : undefined };
  }

  /** Whether the cookie should be renewed to keep the session from idling out. */
  isStale({ usedAt }: Session): boolean {
    return Number.isFinite(this.#idleMs) && Date.now() - usedAt > Math.min(LONGEST_UNTOUCHED_MS, this.#idleMs / 10);
  }

  /** `hasNewTokens` says that `session.login` has changed. */
  async save(ctx: Context, session: Session, hasNewTokens = false): Promise<void> {
    const saved = { ...session, usedAt: Date.now() };
    if (this.#store !== undefined && session.login !== undefined) {
      const keepMs = Math.max(1, Math.min(this.#remainingMs(saved), LONGEST_STORED_MS));
      saved.login = undefined;
      saved.storedAs ??= randomBytes(32).toString('base64url');
      if (session.storedAs === undefined) await this.#store.add(saved.storedAs, this.seal.close(session.login), keepMs);
      else if (hasNewTokens) await this.#store.replace(saved.storedAs, this.seal.close(session.login), keepMs);
      else await this.#store.extend(saved.storedAs, keepMs);
    }
    this.cookie.write(ctx, this.seal.close(saved));
  }

  /** The same session with no login. In Redis, that also ends every copy of its cookie. */
  async signOut({ login: _login, storedAs, ...rest }: Session): Promise<Session> {
    if (storedAs !== undefined) await this.#store?.delete(storedAs);
    return rest;
  }

  close(): void {
    this.#store?.close();
  }

  #remainingMs({ startedAt, usedAt }: Session): number {
    return Math.min(startedAt + this.#lifeMs, usedAt + this.#idleMs) - Date.now();
  }
}
