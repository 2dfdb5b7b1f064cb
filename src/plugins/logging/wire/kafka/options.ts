import { type Infer, type Problem, portSchema } from '../../../../sdk/index.ts';
import type { ConnectionSettings } from '../../../kit/kafka/connection.ts';

/** Brokers refuse about 1 MiB and more unless they are told otherwise. */
export const KAFKA_BATCH_BYTES = 900_000;

export const kafkaFields = {
  brokers: {
    description: 'The bootstrap brokers.',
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
              description: 'The SASL mechanism.',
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
    description: 'Who must acknowledge a message: the leader (1), all in-sync replicas (-1), or nobody (0).',
    enum: [1, -1, 0],
    default: 1,
  },
  meta_refresh_interval: {
    description: "Seconds for which the cluster's metadata is cached.",
    type: 'integer',
    minimum: 1,
    default: 30,
  },
  producer_type: {
    description: '`async` and `sync` both send in the background, and retry as the batch settings say.',
    enum: ['async', 'sync'],
    default: 'async',
  },
  cluster_name: {
    description: 'Configurations with different numbers never share connections.',
    type: 'integer',
    minimum: 1,
    default: 1,
  },
} as const;

export type KafkaTarget = Infer<{
  type: 'object';
  properties: typeof kafkaFields;
  required: ['brokers', 'kafka_topic'];
}>;

/** All that connections depend on. */
export interface ProducerSettings extends ConnectionSettings {
  brokers: { host: string; port: number }[];
  refreshMs: number;
}

/** Equal settings come out as equal JSON, in whatever order their fields were written. */
export function producerSettings(target: KafkaTarget, timeoutMs: number): ProducerSettings {
  const given = target.brokers.find(({ sasl_config }) => sasl_config)?.sasl_config;
  return {
    brokers: target.brokers.map(({ host, port }) => ({ host: host.replace(/^\[(.*)\]$/, '$1'), port })),
    tls: target.tls && { rejectUnauthorized: target.tls.verify },
    credentials: given && { mechanism: given.mechanism, user: given.user, password: given.password },
    timeoutMs,
    refreshMs: target.meta_refresh_interval * 1000,
  };
}

export function checkTopic({ kafka_topic }: { kafka_topic: string }): Problem[] {
  const cause = 'is not a valid Kafka topic name: use up to 249 letters, digits and ._-';
  return /^[\w.-]{1,249}$/.test(kafka_topic) ? [] : [{ severity: 'warning', field: 'kafka_topic', cause }];
}
