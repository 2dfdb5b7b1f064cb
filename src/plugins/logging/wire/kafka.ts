import { isIPv6 } from 'node:net';
import type { Producer, SASLOptions } from 'kafkajs';
import { type Infer, type Problem, portSchema } from '../../../sdk/index.ts';

/** Brokers refuse about 1 MiB and more unless they are told otherwise. */
export const KAFKA_BATCH_BYTES = 900_000;

export const kafkaFields = {
  brokers: {
    description: 'The brokers to ask for the others.',
    type: 'array',
    minItems: 1,
    uniqueItems: true,
    items: {
      type: 'object',
      properties: {
        host: { description: 'A name or an address.', type: 'string' },
        port: { ...portSchema, description: 'Its port.' },
        sasl_config: {
          description: 'Credentials. The first that is given is used for every broker.',
          type: 'object',
          properties: {
            mechanism: {
              description: 'How to prove them.',
              enum: ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'],
              default: 'PLAIN',
            },
            user: { description: 'The user.', type: 'string' },
            password: { description: 'The password.', type: 'string' },
          },
          required: ['user', 'password'],
        },
      },
      required: ['host', 'port'],
    },
  },
  tls: {
    description: 'If present, connect with TLS.',
    type: 'object',
    properties: { verify: { description: "Verify the brokers' certificates.", type: 'boolean', default: false } },
  },
  kafka_topic: { description: 'The topic.', type: 'string', minLength: 1 },
  key: { description: 'The key of every message, which fixes the partition.', type: 'string' },
  required_acks: {
    description: 'Who must have a message: the leader (1), all replicas in sync (-1), or nobody (0).',
    enum: [1, -1, 0],
    default: 1,
  },
  meta_refresh_interval: {
    description: "Seconds for which the cluster's layout is believed.",
    type: 'integer',
    minimum: 1,
    default: 30,
  },
  producer_type: {
    description: 'Both kinds send in the background, and retry as the batch settings say.',
    enum: ['async', 'sync'],
    default: 'async',
  },
  cluster_name: { description: 'Has no effect: each configuration has its own producer.', type: 'integer', minimum: 1 },
} as const;

type KafkaTarget = Infer<{ type: 'object'; properties: typeof kafkaFields; required: ['brokers', 'kafka_topic'] }>;

/** A warning for each of the fields that is set. */
export function withoutEffect(config: Record<string, unknown>, causes: Record<string, string>): Problem[] {
  return Object.entries(causes)
    .filter(([field]) => config[field] !== undefined)
    .map(([field, cause]) => ({ severity: 'warning', field, cause: `has no effect: ${cause}` }));
}

export const OWN_PRODUCER = { cluster_name: 'each configuration has its own producer' };

function saslOf({ brokers }: KafkaTarget): SASLOptions | undefined {
  const given = brokers.find(({ sasl_config }) => sasl_config)?.sasl_config;
  if (!given) return undefined;
  const credentials = { username: given.user, password: given.password };
  if (given.mechanism === 'PLAIN') return { mechanism: 'plain', ...credentials };
  if (given.mechanism === 'SCRAM-SHA-256') return { mechanism: 'scram-sha-256', ...credentials };
  return { mechanism: 'scram-sha-512', ...credentials };
}

/** Connects at the first message, and afresh after a failure. */
export class KafkaWriter {
  readonly #target: KafkaTarget;
  readonly #timeoutMs: number;
  #producer: Promise<Producer> | undefined;

  constructor(target: KafkaTarget, timeoutMs: number) {
    this.#target = target;
    this.#timeoutMs = Math.min(timeoutMs, 2 ** 31 - 1);
  }

  async write(values: readonly string[]): Promise<void> {
    const { kafka_topic: topic, key, required_acks: acks } = this.#target;
    this.#producer ??= this.#connect();
    const used = this.#producer;
    try {
      await (await used).send({
        topic,
        acks,
        timeout: this.#timeoutMs,
        messages: values.map((value) => ({ key, value })),
      });
    } catch (error) {
      if (this.#producer === used) await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const closing = this.#producer;
    this.#producer = undefined;
    await closing?.then((producer) => producer.disconnect()).catch(() => {});
  }

  async #connect(): Promise<Producer> {
    const { Kafka, Partitioners, logLevel } = (await import('kafkajs')).default;
    const { brokers, tls, meta_refresh_interval } = this.#target;
    const timeout = this.#timeoutMs;
    // One try for each broker, and one for a topic that the first request has only just created.
    const retry = { retries: brokers.length, initialRetryTime: 100, maxRetryTime: 1000 };
    const producer = new Kafka({
      clientId: 'portico',
      brokers: brokers.map(({ host, port }) => `${host}:${port}`),
      ssl: tls && { rejectUnauthorized: tls.verify },
      sasl: saslOf(this.#target),
      connectionTimeout: timeout,
      authenticationTimeout: timeout,
      requestTimeout: timeout,
      retry,
      logLevel: logLevel.NOTHING,
    }).producer({
      createPartitioner: Partitioners.DefaultPartitioner,
      metadataMaxAge: meta_refresh_interval * 1000,
      retry,
    });
    await producer.connect().catch(async (error: unknown) => {
      await producer.disconnect();
      throw error;
    });
    return producer;
  }
}

/** The client splits an address at its first colon. */
export function checkBrokers(brokers: readonly { host: string }[] = []): Problem[] {
  return brokers.flatMap(({ host }, index): Problem[] =>
    isIPv6(host.replace(/^\[|\]$/g, ''))
      ? [{ severity: 'error', field: `brokers[${index}].host`, cause: 'cannot be an IPv6 address: use a name' }]
      : [],
  );
}
