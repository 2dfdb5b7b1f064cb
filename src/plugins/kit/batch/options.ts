import type { BatchSettings } from './batcher.ts';

export const MOST_PENDING_ENTRIES = 8192;

/** The fields that every batching plugin has. */
export const batchFields = <const Name extends string>(name: Name) =>
  ({
    name: { description: 'Names the queue in metrics and in the log.', type: 'string', default: name },
    batch_max_size: { description: 'The most entries in a batch.', type: 'integer', minimum: 1, default: 1000 },
    inactive_timeout: {
      description: 'Seconds with no new entry after which a batch is sent.',
      type: 'integer',
      minimum: 1,
      default: 5,
    },
    buffer_duration: {
      description: 'The most seconds that an entry waits for its batch to fill.',
      type: 'integer',
      minimum: 1,
      default: 60,
    },
    max_retry_count: {
      description: 'The most retries of a failed batch.',
      type: 'integer',
      minimum: 0,
      default: 0,
    },
    retry_delay: { description: 'Seconds between retries.', type: 'integer', minimum: 0, default: 1 },
  }) as const;

export const pendingField = {
  max_pending_entries: {
    description: 'The most entries that one configuration holds on one thread. Further ones are dropped.',
    type: 'integer',
    minimum: 1,
    default: MOST_PENDING_ENTRIES,
  },
} as const;

/** For a plugin whose users choose few of the settings, or none. */
export const USUAL_BATCHES: Omit<BatchSettings, 'name'> = {
  batch_max_size: 1000,
  inactive_timeout: 5,
  buffer_duration: 60,
  max_retry_count: 0,
  retry_delay: 1,
};
