import { splitCredentialId } from '../../model/consumer.ts';
import { bySeniority, type Entity } from '../../model/entity.ts';
import type { Context, Identity } from '../../sdk/context.ts';
import type { Consumers } from '../../sdk/plugin.ts';
import type { PluginCatalog } from '../plugins/catalog.ts';
import type { PluginFactory } from '../plugins/factory.ts';
import { type PluginGroup, releaseGroup } from '../plugins/instance.ts';

type Holder = Entity<'consumers' | 'credentials'>;

interface Claim {
  readonly holder: Holder;
  readonly username: string;
  readonly credential: unknown;
  /** Filled in on first use, and again when the consumer changes. */
  identity?: Identity & { credential: unknown };
}

interface CompiledConsumer {
  readonly entity: Entity<'consumers'>;
  readonly plugins: PluginGroup;
}

/** Consumers by name and by credential. */
export class ConsumerTable {
  readonly #catalog: PluginCatalog;
  readonly #consumers = new Map<string, CompiledConsumer>();
  /** By plugin, then by credential key, the oldest claim first. */
  readonly #claims = new Map<string, Map<string, Claim[]>>();
  /** The plugin and key of each claim, by its holder's id. */
  readonly #held = new Map<string, [plugin: string, key: string][]>();

  constructor(catalog: PluginCatalog) {
    this.#catalog = catalog;
  }

  get(username: string): CompiledConsumer | undefined {
    return this.#consumers.get(username);
  }

  set(holder: Holder, factory: PluginFactory): void {
    this.#dropClaims(holder.id);
    const entries = Object.entries(holder.value.plugins ?? {});
    const isAuth = ([name]: [string, unknown]): boolean => this.#catalog.get(name)?.type === 'auth';
    if (holder.kind === 'consumers') {
      const previous = this.#consumers.get(holder.id)?.plugins;
      const running = Object.fromEntries(entries.filter((entry) => !isAuth(entry)));
      this.#consumers.set(holder.id, {
        entity: holder,
        plugins: factory.group(holder, running, previous, holder.value.closed),
      });
      releaseGroup(previous);
    }
    const held: [string, string][] = [];
    this.#held.set(holder.id, held);
    for (const [name, written] of entries.filter(isAuth)) {
      const { plugin, config: credential, meta } = factory.parse(name, written, 'consumer');
      const key = meta.disable ? undefined : plugin.credentialKey?.(credential);
      if (key === undefined) continue;
      const claims = this.#claimsOf(name);
      const claim = { holder, username: splitCredentialId(holder.id).username, credential };
      claims.set(
        key,
        [...(claims.get(key) ?? []), claim].sort((a, b) => bySeniority(a.holder, b.holder)),
      );
      held.push([name, key]);
    }
  }

  delete(id: string): void {
    this.#dropClaims(id);
    releaseGroup(this.#consumers.get(id)?.plugins);
    this.#consumers.delete(id);
  }

  clear(): void {
    for (const id of this.#held.keys()) this.delete(id);
  }

  viewFor(plugin: string): Consumers<unknown> {
    const claims = this.#claimsOf(plugin);
    return {
      find: (ctx, key) => {
        for (const claim of claims.get(key) ?? []) {
          const consumer = this.#countingFor(ctx, claim.username);
          if (consumer === undefined) continue;
          if (claim.identity?.consumer !== consumer) {
            const credentialId =
              claim.holder.kind === 'credentials' ? splitCredentialId(claim.holder.id).name : undefined;
            claim.identity = { consumer, credentialId, credential: claim.credential };
          }
          return claim.identity;
        }
        return undefined;
      },
      named: (ctx, username) => {
        const consumer = this.#countingFor(ctx, username);
        return consumer && { consumer, credentialId: undefined };
      },
    };
  }

  #countingFor(ctx: Context, username: string): Identity['consumer'] | undefined {
    const consumer = this.#consumers.get(username)?.entity.value;
    return consumer?.tenant === undefined || consumer.tenant === ctx.route?.value.tenant ? consumer : undefined;
  }

  #claimsOf(plugin: string): Map<string, Claim[]> {
    const claims = this.#claims.get(plugin) ?? new Map<string, Claim[]>();
    this.#claims.set(plugin, claims);
    return claims;
  }

  #dropClaims(id: string): void {
    for (const [plugin, key] of this.#held.get(id) ?? []) {
      const claims = this.#claimsOf(plugin);
      const rest = claims.get(key)?.filter((claim) => claim.holder.id !== id) ?? [];
      if (rest.length > 0) claims.set(key, rest);
      else claims.delete(key);
    }
    this.#held.delete(id);
  }
}
