// The library's own producer cannot use Portico's resolver, and throws uncaught at a partition with no leader.
import { setTimeout as sleep } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { ProtocolError } from '@platformatic/kafka';
import { LRUCache } from 'lru-cache';
import { messageOf } from '../../../../sdk/index.ts';
import { timerMs } from '../../../../sdk/internal.ts';
import { Refused } from '../../../kit/batch/failures.ts';
import { firstThatWorks } from '../../../kit/first-that-works.ts';
import { BrokerConnection, rootCause } from '../../../kit/kafka/connection.ts';
import { type Broker, findLeaders, type Leaders, produce, refuseLocalLeader } from '../../../kit/kafka/requests.ts';
import type { ProducerSettings } from './options.ts';

export interface Delivery {
  topic: string;
  key: string | undefined;
  acks: number;
  /** With no key, this picks the partition. */
  turn: number;
  values: readonly string[];
}

const MOST_CONNECTIONS = 256;
const MOST_TOPICS = 1024;
const MOST_KNOWN_LEADERS = 3;
/** Between the tries of one delivery: time for a leader to move, or for a new topic to get one. */
const PAUSES_MS = [100, 200, 400];

const nameOf = ({ host, port }: Broker): string => `${host}:${port}`;
const distinct = (brokers: Leaders): Broker[] => [
  ...new Map(brokers.filter((broker) => broker !== undefined).map((broker) => [nameOf(broker), broker])).values(),
];

function explain(error: unknown): Error {
  const cause = rootCause(error);
  if (!(cause instanceof ProtocolError)) return new Error(messageOf(cause));
  const message = `the broker answered ${cause.apiId}`;
  return cause.canRetry ? new Error(message) : new Refused(message);
}

/** A key picks its partition as in APISIX. Other messages go round the partitions that have a leader. */
function partitionFor({ key, turn }: Delivery, leaders: Leaders): number {
  if (key !== undefined) return crc32(key) % leaders.length;
  const led = leaders.flatMap((leader, partition) => (leader ? [partition] : []));
  return led[turn % led.length] ?? 0;
}

/** Connects to a broker when it first needs it. It has no timers while it is idle. */
export class Producer {
  readonly #settings: ProducerSettings;
  readonly #leaders: LRUCache<string, Promise<Leaders>>;
  readonly #connections = new LRUCache<string, Promise<BrokerConnection>>({
    max: MOST_CONNECTIONS,
    dispose: (opening) => void opening.then((connection) => connection.close()).catch(() => {}),
  });
  /** Asked first, so that a dead broker at the top of the list costs its timeout once. */
  #lastAnswered: Broker[] = [];
  /** Asked last, for when every broker that the settings name is down. */
  #knownLeaders: Broker[] = [];

  constructor(settings: ProducerSettings) {
    this.#settings = settings;
    this.#leaders = new LRUCache({ max: MOST_TOPICS, ttl: timerMs(settings.refreshMs) });
  }

  /** All the values go to one partition, so they are all stored or none is. */
  async send(delivery: Delivery): Promise<void> {
    const deadline = performance.now() + this.#settings.timeoutMs;
    for (let tries = 0; ; tries++) {
      try {
        return await this.#sendOnce(delivery);
      } catch (error) {
        this.#leaders.delete(delivery.topic);
        const failure = explain(error);
        const pause = PAUSES_MS[tries];
        if (failure instanceof Refused || pause === undefined || performance.now() + pause > deadline) throw failure;
        await sleep(pause);
      }
    }
  }

  close(): void {
    this.#connections.clear();
  }

  async #sendOnce(delivery: Delivery): Promise<void> {
    const { topic, acks, values } = delivery;
    const leaders = await this.#leadersOf(topic);
    const partition = partitionFor(delivery, leaders);
    const leader = leaders[partition];
    if (!leader) throw new Error('the partition has no leader');
    const key = delivery.key === undefined ? undefined : Buffer.from(delivery.key);
    const broker = await this.#connectionTo(leader);
    const records = values.map((value) => ({ topic, partition, key, value: Buffer.from(value) }));
    await broker.call((connection) => produce.async(connection, acks, timerMs(this.#settings.timeoutMs), records));
  }

  #leadersOf(topic: string): Promise<Leaders> {
    const known = this.#leaders.get(topic);
    if (known) return known;
    const asking = this.#askForLeaders(topic);
    this.#leaders.set(topic, asking);
    return asking;
  }

  #askForLeaders(topic: string): Promise<Leaders> {
    const brokers = distinct([...this.#lastAnswered, ...this.#settings.brokers, ...this.#knownLeaders]);
    let answer: ProtocolError | undefined;
    return firstThatWorks(brokers, async (broker) => {
      try {
        const leaders = await (await this.#connectionTo(broker)).call((one) => findLeaders.async(one, topic));
        for (const leader of distinct(leaders)) refuseLocalLeader(leader, broker);
        this.#lastAnswered = [broker];
        this.#knownLeaders = distinct(leaders).slice(0, MOST_KNOWN_LEADERS);
        return leaders;
      } catch (error) {
        // A broker's own error is more useful than the connection error of the next one.
        const cause = rootCause(error);
        if (cause instanceof ProtocolError) answer = cause;
        throw answer ?? error;
      }
    });
  }

  async #connectionTo(broker: Broker): Promise<BrokerConnection> {
    const name = nameOf(broker);
    const kept = this.#connections.get(name);
    const opening = kept ?? BrokerConnection.open(broker, this.#settings);
    this.#connections.set(name, opening);
    const forget = (): void => {
      if (this.#connections.peek(name) === opening) this.#connections.delete(name);
    };
    const connection = await opening.catch((error: unknown) => {
      forget();
      throw error;
    });
    if (connection.isOpen || !kept) return connection;
    forget();
    return this.#connectionTo(broker);
  }
}
