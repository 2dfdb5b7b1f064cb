// Sessions that live wholly in a sealed cookie, so that every thread and replica can read them.
import { randomBytes } from 'node:crypto';
import { type Context, type Infer, type JsonObject, sameSecret, validate } from '../../../sdk/index.ts';
import { localTarget } from './addresses.ts';
import { type CookieOptions, SessionCookie } from './cookie.ts';
import { Seal } from './seal.ts';

const text = { type: 'string' } as const;
const time = { type: 'number' } as const;

const attemptSchema = {
  type: 'object',
  properties: { state: text, target: text, expiresAt: time },
  required: ['state', 'target', 'expiresAt'],
} as const;

const loginSchema = {
  type: 'object',
  properties: { user: { type: 'object' }, startedAt: time, usedAt: time, expiresAt: time },
  required: ['user', 'startedAt', 'usedAt', 'expiresAt'],
} as const;

const contentSchema = {
  type: 'object',
  properties: { attempts: { type: 'array', items: attemptSchema }, login: loginSchema },
} as const;

/** A sign-in that the provider has yet to answer. `target` is where the browser returns to. */
export type Attempt = Infer<typeof attemptSchema>;
/** Times are in milliseconds since 1970. */
export type Login = Infer<typeof loginSchema>;
type Content = Infer<typeof contentSchema>;

export interface SessionOptions {
  cookie: Pick<CookieOptions, 'cookie_name' | 'cookie_secure'> & Partial<Pick<CookieOptions, 'cookie_same_site'>>;
  /** The first seals, and any of them opens. */
  secrets: readonly string[];
  /** Names the provider and the client, so that a sign-in at one does not count at another with the same secret. */
  purpose: readonly string[];
  idleMs?: number;
}

export const ATTEMPT_MS = 15 * 60_000;
export const LONGEST_SESSION_MS = 86_400_000;
const MOST_ATTEMPTS = 5;
const RENEW_AFTER_MS = 60_000;

const secretSchema = { type: 'string', minLength: 8, maxLength: 32 } as const;

export const sessionSecretFields = {
  secret: { ...secretSchema, description: 'The key that sessions are encrypted with. Use 32 random characters.' },
  secret_fallbacks: {
    type: 'array',
    items: secretSchema,
    description: 'Earlier keys, whose sessions stay valid while you rotate the secret.',
  },
} as const;

/** 128 random bits in decimal: APISIX's states are numbers. */
const newState = (): string => BigInt(`0x${randomBytes(16).toString('hex')}`).toString();

export class BrowserSessions {
  readonly #cookie: SessionCookie;
  readonly #seal: Seal;
  readonly #fallbacks: readonly Seal[];
  readonly #idleMs: number | undefined;

  constructor({ cookie, secrets: [secret, ...fallbacks], purpose, idleMs }: SessionOptions) {
    if (!secret) throw new Error('sessions need a secret');
    this.#cookie = new SessionCookie({ cookie_path: '/', cookie_http_only: true, cookie_same_site: 'Lax', ...cookie });
    this.#seal = new Seal(secret, purpose);
    this.#fallbacks = fallbacks.map((one) => new Seal(one, purpose));
    this.#idleMs = idleMs;
  }

  /** The browser's login, unless it has expired. Use keeps it from idling out. */
  resume(ctx: Context): Login | undefined {
    const { login, attempts } = this.#read(ctx);
    const now = Date.now();
    if (login === undefined || login.expiresAt <= now) return undefined;
    if (this.#idleMs === undefined) return login;
    if (now - login.usedAt >= this.#idleMs) return undefined;
    if (now - login.usedAt > RENEW_AFTER_MS) this.#write(ctx, { attempts, login: { ...login, usedAt: now } });
    return login;
  }

  /** Drops any login, and returns the state that the provider must send back. */
  startSignIn(ctx: Context): string {
    const attempt = { state: newState(), target: localTarget(ctx.request.target), expiresAt: Date.now() + ATTEMPT_MS };
    this.#write(ctx, { attempts: [...this.attempts(ctx), attempt].slice(-MOST_ATTEMPTS) });
    return attempt.state;
  }

  /** The sign-ins that this browser has under way. */
  attempts(ctx: Context): Attempt[] {
    return this.#read(ctx).attempts?.filter(({ expiresAt }) => expiresAt > Date.now()) ?? [];
  }

  findAttempt(ctx: Context, state: string | undefined): Attempt | undefined {
    return this.attempts(ctx).find((attempt) => sameSecret(state ?? '', attempt.state));
  }

  /** Keeps the browser's other attempts, which its other tabs may yet finish. Throws if `user` is too large. */
  signIn(ctx: Context, finished: Attempt | undefined, user: JsonObject, lifeMs: number): void {
    const now = Date.now();
    const attempts = this.attempts(ctx).filter(({ state }) => state !== finished?.state);
    this.#write(ctx, { attempts, login: { user, startedAt: now, usedAt: now, expiresAt: now + lifeMs } });
  }

  signOut(ctx: Context): void {
    this.#cookie.write(ctx);
  }

  /** The plugin's `header_filter`. */
  readonly sendCookie = (ctx: Context): void => this.#cookie.send(ctx);

  #read(ctx: Context): Content {
    const sealed = this.#cookie.read(ctx);
    if (sealed === undefined) return {};
    let content = this.#seal.open(sealed);
    for (const seal of this.#fallbacks) content ??= seal.open(sealed);
    const checked = validate(contentSchema, content);
    return checked.ok ? checked.value : {};
  }

  #write(ctx: Context, content: Content): void {
    this.#cookie.write(ctx, this.#seal.close(content));
  }
}
