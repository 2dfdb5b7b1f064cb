import { getRandomValues } from 'node:crypto';
import type { PluginCatalog } from '../../catalog/catalog.ts';
import { splitCredentialId } from '../../model/consumer.ts';
import { bySeniority, type Entity } from '../../model/entity.ts';
import { countsInGroup, DEFAULT_GROUP } from '../../model/listener.ts';
import type { Context, Identity } from '../../sdk/context.ts';
import type { Consumers } from '../../sdk/plugin.ts';
import { sameSecret } from '../../sdk/secrets.ts';
import type { PluginFactory } from '../plugins/factory.ts';
import { type PluginGroup, releaseGroup } from '../plugins/instance.ts';
import { hashInto } from '../state/hash.ts';

type Holder = Entity<'consumers' | 'credentials'>;

interface Claim {
  readonly holder: Holder;
  readonly username: string;
  readonly key: string;
  readonly credential: unknown;
  /** Filled in on first use, and again when the consumer changes. */
  identity?: Identity & { credential: unknown };
}

interface CompiledConsumer {
  readonly entity: Entity<'consumers'>;
  readonly plugins: PluginGroup;
}

const NO_CLAIMS: readonly Claim[] = [];
const seed = getRandomValues(new Int32Array(4));
const digest = new Int32Array(4);

/**
 * A key may be a secret, and a Map of strings compares a guess with its bucket's keys only up to the first difference.
 * So claims are filed under a keyed hash, cut to a small integer. Timing can show that a guess shares some of those
 * bits with a key, which says nothing of the key's characters without the seed. The keys then meet in constant time.
 */
function fingerprint(key: string): number {
  hashInto(digest, seed, key);
  return ((digest[1] ?? 0) ^ (digest[3] ?? 0)) >>> 2;
}

const groupOf = ({ listener }: Context): string => listener?.group ?? DEFAULT_GROUP;

function identityOf(claim: Claim, consumer: Identity['consumer']): Identity & { credential: unknown } {
  if (claim.identity?.consumer === consumer) return claim.identity;
  const credentialId = claim.holder.kind === 'credentials' ? splitCredentialId(claim.holder.id).name : undefined;
  claim.identity = { consumer, credentialId, credential: claim.credential };
  return claim.identity;
}

/** Consumers by name and by credential. */
export class ConsumerTable {
  readonly #catalog: PluginCatalog;
  readonly #consumers = new Map<string, CompiledConsumer>();
  /** By plugin, then by the credential key's fingerprint, the oldest claim first. */
  readonly #claims = new Map<string, Map<number, Claim[]>>();
  /** The plugin and fingerprint of each claim, by its holder's id. */
  readonly #held = new Map<string, { holder: Holder; slots: [plugin: string, slot: number][] }>();
  /** What `all` has returned, by plugin, tenant and group of listeners. */
  readonly #listings = new Map<string, (Identity & { credential: unknown })[]>();

  constructor(catalog: PluginCatalog) {
    this.#catalog = catalog;
  }

  get(username: string): CompiledConsumer | undefined {
    return this.#consumers.get(username);
  }

  holders(): Holder[] {
    return Array.from(this.#held.values(), ({ holder }) => holder);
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
        plugins: factory.group(holder, { plugins: running, closed: holder.value.closed }, previous),
      });
      releaseGroup(previous);
    }
    const held: [string, number][] = [];
    this.#held.set(holder.id, { holder, slots: held });
    for (const [name, written] of entries.filter(isAuth)) {
      const { plugin, config: credential, meta } = factory.parse(name, written, 'consumer');
      const key = meta.disable ? undefined : plugin.credentialKey?.(credential);
      if (key === undefined) continue;
      const claims = this.#claimsOf(name);
      const claim = { holder, username: splitCredentialId(holder.id).username, key, credential };
      const slot = fingerprint(key);
      claims.set(
        slot,
        [...(claims.get(slot) ?? []), claim].sort((a, b) => bySeniority(a.holder, b.holder)),
      );
      held.push([name, slot]);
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
        for (const claim of claims.get(fingerprint(key)) ?? NO_CLAIMS) {
          const consumer = sameSecret(key, claim.key) ? this.#countingFor(ctx, claim.username) : undefined;
          if (consumer !== undefined) return identityOf(claim, consumer);
        }
        return undefined;
      },
      all: (ctx) => {
        const key = `${plugin}/${ctx.route?.value.tenant ?? ''}/${groupOf(ctx)}`;
        const listed =
          this.#listings.get(key) ??
          [...claims.values()]
            .flat()
            .sort((a, b) => bySeniority(a.holder, b.holder))
            .flatMap((claim) => {
              const consumer = this.#countingFor(ctx, claim.username);
              return consumer ? [identityOf(claim, consumer)] : [];
            });
        this.#listings.set(key, listed);
        return listed;
      },
      named: (ctx, username) => {
        const consumer = this.#countingFor(ctx, username);
        return consumer && { consumer, credentialId: undefined };
      },
    };
  }

  #countingFor(ctx: Context, username: string): Identity['consumer'] | undefined {
    const consumer = this.#consumers.get(username)?.entity.value;
    if (consumer === undefined || !countsInGroup(consumer, groupOf(ctx))) return undefined;
    return consumer.tenant === undefined || consumer.tenant === ctx.route?.value.tenant ? consumer : undefined;
  }

  #claimsOf(plugin: string): Map<number, Claim[]> {
    const claims = this.#claims.get(plugin) ?? new Map<number, Claim[]>();
    this.#claims.set(plugin, claims);
    return claims;
  }

  #dropClaims(id: string): void {
    this.#listings.clear();
    for (const [plugin, slot] of this.#held.get(id)?.slots ?? []) {
      const claims = this.#claimsOf(plugin);
      const rest = claims.get(slot)?.filter((claim) => claim.holder.id !== id) ?? [];
      if (rest.length > 0) claims.set(slot, rest);
      else claims.delete(slot);
    }
    this.#held.delete(id);
  }
}
