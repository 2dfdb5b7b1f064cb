import { type Context, type Logger, messageOf } from '../../../sdk/index.ts';
import { openRedis, type RedisConnection, redisTargetOf } from '../../kit/redis/index.ts';
import type { ModelCall } from '../call.ts';
import { openAiChat } from '../protocols/openai-chat.ts';
import type { Body } from '../protocols/protocol.ts';
import { decodeEntry, type Entry, encodeEntry } from './entry.ts';
import { compileScope, requestDigest } from './key.ts';
import { type Config, NO_CLUSTER } from './schema.ts';
import { Embedder } from './semantic.ts';
import { type Hit, type Query, VectorIndex } from './vector-index.ts';

const EXACT_PREFIX = 'ai-cache:l1:';
/** Characters of replies that one configuration may have on their way to Redis. */
const MOST_WRITING = 32 * 1024 * 1024;

/** Where a reply is to be stored. */
export interface Miss {
  readonly id: string;
  readonly query?: Query | undefined;
}

/** Both layers. No method rejects: what fails is logged, and the model is asked instead. */
export class Cache {
  readonly #ttl: number;
  readonly #log: Logger;
  readonly #redis: RedisConnection;
  readonly #scopeOf: (ctx: Context, call: ModelCall) => string;
  readonly #semantic: { embedder: Embedder; index: VectorIndex } | undefined;
  #writing = 0;

  constructor(config: Config, log: Logger) {
    const target = redisTargetOf({ ...config, ...NO_CLUSTER });
    if (target === undefined) throw new Error('the cache needs Redis');
    this.#ttl = config.exact.ttl;
    this.#log = log;
    this.#scopeOf = compileScope(config);
    this.#redis = openRedis(target);
    if (config.semantic && config.layers.includes('semantic')) {
      const embedder = new Embedder(config.semantic);
      this.#semantic = { embedder, index: new VectorIndex(this.#redis, config.semantic, embedder.model) };
    }
  }

  /** Nothing if the reply could not be stored either. */
  async lookUp(ctx: Context, call: ModelCall, body: Body): Promise<Hit | Miss | undefined> {
    let miss: Miss | undefined;
    try {
      const scope = this.#scopeOf(ctx, call);
      const id = requestDigest(scope, body);
      const entry = decodeEntry(await this.#redis.call('GET', EXACT_PREFIX + id));
      if (entry) return { entry };
      miss = { id };
      if (!this.#semantic || call.protocol !== openAiChat) return miss;
      const query = await this.#semantic.embedder.queryFor(ctx, scope, body);
      const similar = query && (await this.#semantic.index.find(query));
      if (similar) void this.store(ctx, miss, similar.entry);
      return similar ?? { id, query };
    } catch (error) {
      this.#log.warn({ route: ctx.route?.id, cause: messageOf(error) }, 'the cache could not be read');
      return miss;
    }
  }

  async store(ctx: Context, { id, query }: Miss, entry: Entry): Promise<void> {
    const isBacklogged = this.#writing > MOST_WRITING;
    this.#writing += entry.body.length;
    try {
      if (isBacklogged) throw new Error('too many replies are waiting for Redis');
      await Promise.all([
        this.#redis.call('SET', EXACT_PREFIX + id, encodeEntry(entry), 'EX', this.#ttl),
        query && this.#semantic?.index.store(query, id, entry),
      ]);
    } catch (error) {
      this.#log.warn({ route: ctx.route?.id, cause: messageOf(error) }, 'a reply could not be cached');
    } finally {
      this.#writing -= entry.body.length;
    }
  }

  release(): void {
    this.#redis.release();
  }
}
