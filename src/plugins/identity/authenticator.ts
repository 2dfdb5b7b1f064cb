// What every plugin that identifies consumers has in common: its options, its refusals and the anonymous fallback.
import { type Context, type Identity, type PluginScope, type Reply, reply } from '../../sdk/index.ts';

export const hideCredentialsSchema = {
  type: 'boolean',
  default: false,
  description: 'Remove the credential from the request before the backend gets it.',
} as const;

export const anonymousConsumerSchema = {
  type: 'string',
  minLength: 1,
  description: 'The username of a consumer that stands in for callers with no valid credential.',
} as const;

export const realmSchema = {
  type: 'string',
  pattern: '^[ !#-\\[\\]-~]+$',
  minLength: 1,
  maxLength: 128,
  description: 'The realm in the `WWW-Authenticate` header of a refusal.',
} as const;

/** The consumer that a credential identifies, or the reply that refuses it. */
export type AuthResult = Identity | Reply;

interface AuthenticatorOptions {
  realm: string;
  hide_credentials: boolean;
  anonymous_consumer?: string;
}

type HideCredential = (ctx: Context, isAnonymous: boolean) => void;

export const hideAuthorization: HideCredential = (ctx) => ctx.request.headers.delete('authorization');

export class Authenticator {
  /** For a credential that is well formed but belongs to nobody. */
  readonly invalidUser: Reply;
  readonly #challenge: string;
  readonly #anonymous: string | undefined;
  readonly #scope: PluginScope;
  readonly #hide: HideCredential | undefined;

  constructor(scheme: string, options: AuthenticatorOptions, scope: PluginScope, hide: HideCredential) {
    this.#challenge = `${scheme} realm="${options.realm}"`;
    this.#anonymous = options.anonymous_consumer;
    this.#scope = scope;
    this.#hide = options.hide_credentials ? hide : undefined;
    this.invalidUser = this.refusal('Invalid user authorization');
  }

  refusal(message: string): Reply {
    return reply(401, { message }, { 'WWW-Authenticate': this.#challenge });
  }

  /** Admits the consumer that was found, or else the anonymous one, or else returns the refusal. */
  settle(ctx: Context, result: AuthResult): Reply | undefined {
    if ('consumer' in result) {
      this.#hide?.(ctx, false);
      ctx.authenticate(result);
      return undefined;
    }
    if (this.#anonymous === undefined) return result;
    const anonymous = this.#scope.consumers.named(ctx, this.#anonymous);
    if (anonymous === undefined) {
      this.#scope.log.error({ route: ctx.route?.id, consumer: this.#anonymous }, 'anonymous_consumer does not exist');
      return this.invalidUser;
    }
    this.#hide?.(ctx, true);
    ctx.authenticate(anonymous);
    return undefined;
  }
}
