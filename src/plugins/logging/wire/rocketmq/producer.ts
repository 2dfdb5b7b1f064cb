// Finds a topic's queues at a name server, and sends to them in turn.
import { createHmac, randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { parseJson, validate } from '../../../../sdk/index.ts';
import { aimsAtLocal } from '../../../../sdk/internal.ts';
import { Refused } from '../../../kit/batch/failures.ts';
import { firstThatWorks } from '../../../kit/first-that-works.ts';
import { type Answer, type Command, RemotingConnection } from './connection.ts';

interface ProducerSettings {
  nameserver_list: readonly string[];
  topic: string;
  key?: string;
  tag?: string;
  use_tls: boolean;
  access_key: string;
  secret_key: string;
  /** Seconds. */
  timeout: number;
}

interface Broker {
  name: string;
  address: string;
  queues: number;
}

const [GET_ROUTE, SEND_MESSAGE] = [105, 310];
/** Beside success, these say that the master has the message, but has not yet flushed or copied it. */
const STORED = new Set([0, 10, 11, 12]);
const MESSAGE_ILLEGAL = 13;
const MAY_WRITE = 2;
const MASTER = '0';
const ROUTE_LIFETIME_MS = 30_000;
const MOST_CONNECTIONS = 64;

const name = { type: 'string' } as const;
const count = { type: 'integer' } as const;
const routeSchema = {
  type: 'object',
  properties: {
    brokerDatas: {
      type: 'array',
      items: {
        type: 'object',
        properties: { brokerName: name, brokerAddrs: { type: 'object', additionalProperties: name } },
        required: ['brokerName', 'brokerAddrs'],
        additionalProperties: true,
      },
    },
    queueDatas: {
      type: 'array',
      items: {
        type: 'object',
        properties: { brokerName: name, perm: count, writeQueueNums: count },
        required: ['brokerName', 'perm', 'writeQueueNums'],
        additionalProperties: true,
      },
    },
  },
  required: ['brokerDatas', 'queueDatas'],
  additionalProperties: true,
} as const;

const describe = ({ code, remark }: Answer): string => `code ${code}: ${remark.split('\n', 1)[0]?.slice(0, 200)}`;

function writableBrokers(body: Buffer): Broker[] {
  // Name servers write the ids of brokers as keys with no quotes.
  const route = validate(routeSchema, parseJson(body.toString().replace(/(?<=[{,])(\d+):/g, '"$1":')));
  if (!route.ok) throw new Error('the name server gave no route');
  const masters = new Map(route.value.brokerDatas.map((broker) => [broker.brokerName, broker.brokerAddrs[MASTER]]));
  return route.value.queueDatas.flatMap(({ brokerName, perm, writeQueueNums: queues }) => {
    const address = masters.get(brokerName);
    return address !== undefined && perm & MAY_WRITE && queues > 0 ? [{ name: brokerName, address, queues }] : [];
  });
}

export class RocketMqProducer {
  readonly #settings: ProducerSettings;
  readonly #connections = new LRUCache<string, RemotingConnection>({
    max: MOST_CONNECTIONS,
    dispose: (connection) => connection.close(),
  });
  #brokers: Broker[] = [];
  #refreshAt = 0;
  #turn = Math.floor(Math.random() * 1024);

  constructor(settings: ProducerSettings) {
    this.#settings = settings;
  }

  async send(message: string): Promise<void> {
    if (Date.now() >= this.#refreshAt) await this.#findBrokers();
    const turn = this.#turn++;
    const broker = this.#brokers[turn % this.#brokers.length];
    if (!broker) throw new Error('the topic has no queue that may be written');
    const fields = this.#messageFields(broker, Math.floor(turn / this.#brokers.length) % broker.queues);
    try {
      const answer = await this.#call(broker.address, { code: SEND_MESSAGE, fields, body: Buffer.from(message) });
      if (STORED.has(answer.code)) return;
      const cause = `the broker answered ${describe(answer)}`;
      throw answer.code === MESSAGE_ILLEGAL ? new Refused(cause) : new Error(cause);
    } catch (error) {
      this.#refreshAt = 0;
      throw error;
    }
  }

  close(): void {
    this.#connections.clear();
  }

  /** The last brokers are kept while no name server answers. */
  async #findBrokers(): Promise<void> {
    const { nameserver_list, topic } = this.#settings;
    try {
      this.#brokers = await firstThatWorks(nameserver_list, async (address) => {
        const answer = await this.#call(address, { code: GET_ROUTE, fields: { topic }, body: Buffer.alloc(0) });
        if (answer.code !== 0) throw new Error(`the name server answered ${describe(answer)}`);
        const brokers = writableBrokers(answer.body);
        // A tenant's own name server could otherwise aim the gateway at its own ports.
        if (!aimsAtLocal(address) && brokers.some((broker) => aimsAtLocal(broker.address)))
          throw new Error('a name server on another machine gave a local address for a broker');
        return brokers;
      });
    } catch (error) {
      if (this.#brokers.length === 0) throw error;
    }
    if (this.#brokers.length > 0) this.#refreshAt = Date.now() + ROUTE_LIFETIME_MS;
  }

  /** The protocol names each field by one letter. */
  #messageFields(broker: Broker, queue: number): Command['fields'] {
    const { topic, key, tag } = this.#settings;
    const id = randomBytes(16).toString('hex').toUpperCase();
    const properties = Object.entries({ UNIQ_KEY: id, WAIT: 'true', KEYS: key, TAGS: tag })
      .filter(([, value]) => value)
      .map(([property, value]) => `${property}\x01${value}\x02`);
    return {
      a: 'apisixLogProducer', // producer group
      b: topic,
      c: 'TBW102', // default topic
      d: '4', // its queues
      e: String(queue),
      f: '0', // system flags
      g: String(Date.now()),
      h: '0', // user flags
      i: properties.join(''),
      n: broker.name,
    };
  }

  #call(address: string, command: Command): Promise<Answer> {
    const { use_tls, timeout } = this.#settings;
    const kept = this.#connections.get(address);
    const connection = kept?.isOpen ? kept : new RemotingConnection(address, use_tls, timeout * 1000);
    if (connection !== kept) this.#connections.set(address, connection);
    return connection.call(this.#signed(command));
  }

  /** The signature covers the fields' values in the order of their names, and then the body. */
  #signed(command: Command): Command {
    const { access_key, secret_key } = this.#settings;
    if (access_key === '') return command;
    const fields: Command['fields'] = { ...command.fields, AccessKey: access_key };
    const values = Object.keys(fields)
      .sort()
      .map((field) => fields[field]);
    const signature = createHmac('sha1', secret_key).update(values.join('')).update(command.body).digest('base64');
    return { ...command, fields: { ...fields, Signature: signature } };
  }
}
