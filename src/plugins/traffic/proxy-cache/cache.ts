import { type Awaitable, type Context, type HeaderList, type Reply, RequestState, reply } from '../../../sdk/index.ts';
import type { Bodies } from './bodies.ts';
import type { Entries, Entry, Head } from './entries.ts';
import { acceleratedLifetime, type Directives, directivesOf, forbidsSharing, statedLifetime } from './freshness.ts';
import { replyFrom } from './hit.ts';
import { compileKey, compileParts, isAnySet, type Parts } from './keys.ts';
import { Recording } from './recording.ts';
import type { Config } from './schema.ts';

type CacheStatus = 'HIT' | 'MISS' | 'EXPIRED' | 'STALE' | 'BYPASS';
type Outcome = Awaitable<Reply | undefined>;

const METHODS = ['GET', 'HEAD', 'POST'];
const NO_DIRECTIVES: Directives = new Map();
/** These answer one client's range or condition, not the request as such. */
const NEVER_STORED = [206, 304];
const PURGED = reply(200);
const NOT_FOUND = reply(404);
const NOT_CACHED = reply(504);

function mark(ctx: Context, status: CacheStatus): undefined {
  ctx.response.headers.set('Apisix-Cache-Status', status);
  ctx.setVar('upstream_cache_status', status);
}

function judge({ storedAt, freshUntil }: Head, asked: Directives): CacheStatus {
  const now = Date.now();
  if (now >= freshUntil) return 'EXPIRED';
  const isTooOld = now - storedAt >= (asked.get('max-age') ?? Infinity) * 1000;
  return isTooOld || freshUntil - now < (asked.get('min-fresh') ?? 0) * 1000 ? 'STALE' : 'HIT';
}

export interface CacheZone {
  entries: Entries;
  bodies: Bodies;
  /** Milliseconds for which a reply on disk is fresh if it does not say. */
  diskLifetime: number;
}

/** Decides, for one configuration, what is answered from a zone and what goes into it. */
export class Cache {
  readonly inputs: readonly { needsBody: boolean }[];
  readonly #config: Config;
  readonly #zone: CacheZone;
  readonly #isOnDisk: boolean;
  readonly #key: ReturnType<typeof compileKey>;
  readonly #bypass: Parts;
  readonly #noCache: Parts;
  readonly #misses = new RequestState<{ recording: Recording; store(entry: Entry, vary: string[]): void }>();

  constructor(config: Config, owner: string, zone: CacheZone) {
    this.#config = config;
    this.#zone = zone;
    this.#isOnDisk = config.cache_strategy === 'disk';
    this.#key = compileKey(config, owner);
    this.#bypass = compileParts(config.cache_bypass);
    this.#noCache = compileParts(config.no_cache);
    this.inputs = [this.#key, this.#bypass, this.#noCache];
  }

  purge(ctx: Context): Reply {
    const key = this.#key.read(ctx);
    return METHODS.filter((method) => this.#zone.entries.purge(method + key)).length > 0 ? PURGED : NOT_FOUND;
  }

  lookUp(ctx: Context): Outcome {
    const { method, headers, hasBody, body } = ctx.request;
    if (!this.#config.cache_method.some((one) => one === method)) {
      if (!this.#isOnDisk) return mark(ctx, 'MISS');
      return METHODS.includes(method) ? mark(ctx, 'BYPASS') : undefined;
    }
    // Bodies that were too long to read would all give one key.
    if (headers.has('upgrade') || (this.#key.needsBody && hasBody && !body)) return mark(ctx, 'BYPASS');
    const key = this.#key.read(ctx);
    const asked = this.#config.cache_control && !this.#isOnDisk ? directivesOf(headers) : NO_DIRECTIVES;
    if (isAnySet(this.#bypass, ctx) || asked.has('no-cache') || asked.has('no-store')) {
      return this.#isOnDisk ? this.#fetch(ctx, key, 'BYPASS') : mark(ctx, 'BYPASS');
    }
    const { entries, bodies } = this.#zone;
    const ofGet = method === 'HEAD' ? entries.find(`GET${key}`, headers) : undefined;
    const entry = ofGet && judge(ofGet.head, asked) === 'HIT' ? ofGet : (entries.find(method + key, headers) ?? ofGet);
    const status = entry ? judge(entry.head, asked) : 'MISS';
    if (entry && status === 'HIT') {
      const settle = (hit: Reply | undefined): Reply | undefined =>
        hit ? (mark(ctx, 'HIT') ?? hit) : this.#fetch(ctx, key, 'MISS');
      const hit = replyFrom(ctx, entry, bodies);
      return hit instanceof Promise ? hit.then(settle) : settle(hit);
    }
    return asked.has('only-if-cached') ? (mark(ctx, status) ?? NOT_CACHED) : this.#fetch(ctx, key, status);
  }

  pace(ctx: Context): Promise<void> | undefined {
    return this.#misses.get(ctx)?.recording.pace();
  }

  /** `no_cache` is judged here, where its variables can see the reply. */
  onReply(ctx: Context): void {
    const miss = this.#misses.get(ctx);
    if (miss === undefined) return;
    if (isAnySet(this.#noCache, ctx)) {
      miss.recording.abandon();
      return;
    }
    const { status, source } = ctx.response;
    if (source === 'upstream') miss.recording.allow();
    // As in APISIX, a disk zone also caches the error for an unreachable backend, for the zone's lifetime.
    const isUnreachable = source === 'gateway' && ctx.proxy.tries > 0 && (status === 502 || status === 504);
    if (!this.#isOnDisk || !isUnreachable || ctx.request.hasBody) return;
    const now = Date.now();
    const head = { status, storedAt: now, freshUntil: now + this.#zone.diskLifetime, initialAge: 0 };
    miss.store({ head, body: Buffer.alloc(0) }, []);
  }

  /** Lets the request go on to the backend, and records the reply. */
  #fetch(ctx: Context, key: string, status: CacheStatus): undefined {
    const { entries, bodies } = this.#zone;
    const { method } = ctx.request;
    // Variants are looked up by the headers as they are now, before later plugins change them.
    const asSent = ctx.request.headers.clone();
    const store = (entry: Entry, vary: string[]): void => entries.store(method + key, asSent, vary, entry);
    const recording = new Recording({
      bodies,
      charge: ctx.chargeBody(),
      isHeadOnly: method === 'HEAD',
      lifetimeOf: (code, headers, now) =>
        ctx.request.method === method && this.#mayStore(code, headers) ? this.#lifetimeOf(headers, now) : 0,
      store,
    });
    this.#misses.set(ctx, { recording, store });
    ctx.proxy.watch(recording);
    ctx.defer(() => recording.abandon());
    return mark(ctx, status);
  }

  #mayStore(status: number, headers: HeaderList): boolean {
    const { cache_http_status: statuses, cache_set_cookie: storesCookies } = this.#config;
    if (!statuses.includes(status) || NEVER_STORED.includes(status) || forbidsSharing(headers)) return false;
    if (headers.has('set-cookie') && (this.#isOnDisk || !storesCookies)) return false;
    // gRPC's outcome is in trailers, which are not stored.
    return !headers.get('content-type')?.startsWith('application/grpc');
  }

  #lifetimeOf(headers: HeaderList, now: number): number {
    if (this.#isOnDisk)
      return acceleratedLifetime(headers, now) ?? statedLifetime(headers, now) ?? this.#zone.diskLifetime;
    return this.#config.cache_control ? (statedLifetime(headers, now) ?? 0) : this.#config.cache_ttl * 1000;
  }
}
