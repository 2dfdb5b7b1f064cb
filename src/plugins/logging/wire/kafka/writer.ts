import { type KafkaTarget, type ProducerSettings, producerSettings } from './options.ts';
import type { Producer } from './producer.ts';

interface SharedProducer {
  readonly producer: Promise<Producer>;
  users: number;
}

/** This thread's producers, by their settings. */
const producers = new Map<string, SharedProducer>();

/** Writes to one topic, through a producer that it shares with every writer of equal settings. */
export class KafkaWriter {
  readonly #target: KafkaTarget;
  readonly #settings: ProducerSettings;
  readonly #sharingKey: string;
  #shared: SharedProducer | undefined;
  // Threads and replicas would otherwise all start at the same partition.
  #turn = Math.floor(Math.random() * 2 ** 30);

  constructor(target: KafkaTarget, timeoutMs: number) {
    this.#target = target;
    this.#settings = producerSettings(target, timeoutMs);
    this.#sharingKey = JSON.stringify([this.#settings, target.cluster_name]);
  }

  async write(values: readonly string[]): Promise<void> {
    const { kafka_topic: topic, key, required_acks: acks } = this.#target;
    this.#shared ??= this.#join();
    await (await this.#shared.producer).send({ topic, key, acks, turn: this.#turn++, values });
  }

  /** Call it once its writes have ended. */
  async close(): Promise<void> {
    const shared = this.#shared;
    this.#shared = undefined;
    if (!shared || --shared.users > 0) return;
    producers.delete(this.#sharingKey);
    (await shared.producer).close();
  }

  #join(): SharedProducer {
    const shared = producers.get(this.#sharingKey) ?? {
      // The library is large, so it loads at the first message.
      producer: import('./producer.ts').then(({ Producer }) => new Producer(this.#settings)),
      users: 0,
    };
    producers.set(this.#sharingKey, shared);
    shared.users++;
    return shared;
  }
}
