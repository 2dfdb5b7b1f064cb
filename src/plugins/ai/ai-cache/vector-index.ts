// Entries by vector, in RediSearch.
import { messageOf } from '../../../sdk/index.ts';
import { type RedisConnection, redisScript } from '../../kit/redis/index.ts';
import { listOf } from '../json.ts';
import { decodeEntry, type Entry, encodeEntry } from './entry.ts';
import type { SemanticConfig } from './schema.ts';

/** One step, so that no entry is left without an expiry. */
const STORE = redisScript(`
redis.call('HSET', KEYS[1], 'partition', ARGV[1], 'embedding', ARGV[2], 'entry', ARGV[3])
return {redis.call('EXPIRE', KEYS[1], ARGV[4])}
`);
const NO_INDEX = /no such index|unknown index|index.* not found/i;

export interface Query {
  /** In hex. Only entries of the same partition are compared. */
  readonly partition: string;
  readonly vector: Float32Array;
}

export interface Hit {
  readonly entry: Entry;
  /** Absent if the request is the same. */
  readonly similarity?: number;
}

export class VectorIndex {
  readonly #redis: RedisConnection;
  readonly #config: SemanticConfig;
  readonly #model: string;

  /** Vectors of different models cannot be compared, so each `model` has an index of its own. */
  constructor(redis: RedisConnection, config: SemanticConfig, model: string) {
    this.#redis = redis;
    this.#config = config;
    this.#model = model;
  }

  async find({ partition, vector }: Query): Promise<Hit | undefined> {
    const { top_k, similarity_threshold } = this.#config;
    const search = `(@partition:{${partition}})=>[KNN ${top_k} @embedding $vector AS distance]`;
    const options = 'RETURN 2 distance entry SORTBY distance LIMIT 0 1 DIALECT 2'.split(' ');
    const parameters = ['PARAMS', 2, 'vector', Buffer.from(vector.buffer)];
    const found = await this.#redis
      .call('FT.SEARCH', this.#name('idx', vector), search, ...parameters, ...options)
      .catch((error: unknown) => (NO_INDEX.test(messageOf(error)) ? this.#create(vector) : Promise.reject(error)));
    const fields = listOf(listOf(found)[2]);
    const field = (name: string): unknown => fields.find((_, at) => at % 2 === 1 && fields[at - 1] === name);
    const entry = decodeEntry(field('entry'));
    const similarity = 1 - Number(field('distance'));
    return entry && similarity >= similarity_threshold ? { entry, similarity } : undefined;
  }

  async store({ partition, vector }: Query, id: string, entry: Entry): Promise<void> {
    const key = `${this.#name('l2', vector)}:${id}`;
    await this.#redis.run(STORE, key, partition, Buffer.from(vector.buffer), encodeEntry(entry), this.#config.ttl);
  }

  #name(kind: 'idx' | 'l2', { length }: Float32Array): string {
    return `${this.#config.vector_search.redis.index}:${kind}:${this.#model}:${length}`;
  }

  async #create(vector: Float32Array): Promise<undefined> {
    const keys = ['ON', 'HASH', 'PREFIX', 1, `${this.#name('l2', vector)}:`];
    const fields = `SCHEMA partition TAG embedding VECTOR HNSW 6 TYPE FLOAT32 DIM ${vector.length} DISTANCE_METRIC COSINE`;
    try {
      await this.#redis.call('FT.CREATE', this.#name('idx', vector), ...keys, ...fields.split(' '));
    } catch (error) {
      // Another request may have been quicker.
      if (!/already exists/i.test(messageOf(error))) throw error;
    }
  }
}
