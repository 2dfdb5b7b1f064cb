// Reads single partitions, with no consumer group, by requests that every broker since Kafka 1.0 takes.
import { type Connection, createAPI, ProtocolError, type Reader, Writer } from '@platformatic/kafka';
import { LRUCache } from 'lru-cache';
import { firstThatWorks } from '../../kit/first-that-works.ts';
import { BrokerConnection, type ConnectionSettings } from '../../kit/kafka/connection.ts';
import { type Broker, CLASSIC, findLeaders, type Leaders, refuseLocalLeader } from '../../kit/kafka/requests.ts';
import { type KafkaMessage, readMessages } from './records.ts';

type Place = [topic: string, partition: number, position: bigint];

const [FETCH, LIST_OFFSETS] = [1, 2];
const NOT_A_REPLICA = -1;
const FETCH_BYTES = 1024 * 1024;
const FETCH_WAIT_MS = 100;
/** For one client. */
const MOST_CONNECTIONS = 8;
const MOST_TOPICS = 16;

const appendPlace = (writer: Writer, ...[topic, partition, position]: Place): Writer =>
  writer.appendInt32(1).appendString(topic, false).appendInt32(1).appendInt32(partition).appendInt64(position);

/** Skips to what the reply says of the one partition that was asked for. */
function readPlace(reply: Reader): void {
  reply.readInt32(); // How many topics
  reply.readString(false);
  reply.readInt32(); // How many partitions
  reply.readInt32();
  const errorCode = reply.readInt16();
  if (errorCode !== 0) throw new ProtocolError(errorCode);
}

const listOffset = createAPI<Place, bigint>(
  LIST_OFFSETS,
  1,
  (...place: Place) => appendPlace(Writer.create().appendInt32(NOT_A_REPLICA), ...place),
  (_id, _key, _version, reply) => {
    readPlace(reply);
    reply.readInt64(); // Timestamp
    return reply.readInt64();
  },
  ...CLASSIC,
);

const fetchBatches = createAPI<Place, Buffer>(
  FETCH,
  4,
  (...place: Place) => {
    const writer = Writer.create().appendInt32(NOT_A_REPLICA).appendInt32(FETCH_WAIT_MS);
    // At least one byte, and uncommitted messages too.
    writer.appendInt32(1).appendInt32(FETCH_BYTES).appendInt8(0);
    return appendPlace(writer, ...place).appendInt32(FETCH_BYTES);
  },
  (_id, _key, _version, reply) => {
    reply.readInt32(); // Throttle time
    readPlace(reply);
    reply.skip(16); // High watermark and last stable offset
    reply.skip(Math.max(reply.readInt32(), 0) * 16); // Aborted transactions
    return reply.readNullableBytes(false) ?? Buffer.alloc(0);
  },
  ...CLASSIC,
);

const nameOf = ({ host, port }: Broker): string => `${host}:${port}`;

/** One client's connections to a cluster. It serves one request at a time. */
export class Consumer {
  readonly #first: Broker;
  readonly #settings: ConnectionSettings;
  readonly #leaders = new LRUCache<string, Leaders>({ max: MOST_TOPICS });
  readonly #connections = new LRUCache<string, { broker: Broker; connection: BrokerConnection }>({
    max: MOST_CONNECTIONS,
    dispose: ({ connection }) => connection.close(),
  });
  #isClosed = false;

  constructor(first: Broker, settings: ConnectionSettings) {
    this.#first = first;
    this.#settings = settings;
  }

  async connect(): Promise<void> {
    await this.#connectionTo(this.#first);
  }

  /** The first offset at or after a time in milliseconds. -2 asks for the earliest, and -1 for the next to be written. */
  offsetAt(topic: string, partition: number, time: bigint): Promise<bigint> {
    return this.#askLeader(topic, partition, (connection) => listOffset.async(connection, topic, partition, time));
  }

  async fetch(topic: string, partition: number, offset: bigint): Promise<KafkaMessage[]> {
    const request = (connection: Connection): Promise<Buffer> =>
      fetchBatches.async(connection, topic, partition, offset);
    return readMessages(await this.#askLeader(topic, partition, request), offset);
  }

  close(): void {
    this.#isClosed = true;
    this.#connections.clear();
  }

  async #askLeader<Reply>(
    topic: string,
    partition: number,
    request: (to: Connection) => Promise<Reply>,
  ): Promise<Reply> {
    const known = this.#leaders.get(topic);
    try {
      const leader = (known ?? (await this.#findLeaders(topic)))[partition];
      if (leader === undefined) throw new Error('the partition does not exist or has no leader');
      refuseLocalLeader(leader, this.#first);
      return await (await this.#connectionTo(leader)).call(request);
    } catch (error) {
      this.#leaders.delete(topic);
      if (known === undefined) throw error;
      // The leader may have moved.
      return this.#askLeader(topic, partition, request);
    }
  }

  async #findLeaders(topic: string): Promise<Leaders> {
    const others = [...this.#connections.values()].map(({ broker }) => broker);
    const connection = await firstThatWorks([...others, this.#first], (broker) => this.#connectionTo(broker));
    const leaders = await connection.call((to) => findLeaders.async(to, topic, false));
    this.#leaders.set(topic, leaders);
    return leaders;
  }

  async #connectionTo(broker: Broker): Promise<BrokerConnection> {
    const kept = this.#connections.get(nameOf(broker))?.connection;
    if (kept?.isOpen) return kept;
    this.#connections.delete(nameOf(broker));
    const connection = this.#isClosed ? undefined : await BrokerConnection.open(broker, this.#settings);
    if (connection === undefined || this.#isClosed) {
      connection?.close();
      throw new Error('the client has left');
    }
    this.#connections.set(nameOf(broker), { broker, connection });
    return connection;
  }
}
