// The requests that a producer makes, in versions that every broker since Kafka 1.0 takes. The library's own versions
// need Kafka 2.5, and some other brokers lack them.
import { createAPI, ProtocolError, produceV7, type Reader, type saslAuthenticateV2, Writer } from '@platformatic/kafka';
import { aimsAtLocal, refusesLocalHosts } from '../../../sdk/internal.ts';

export interface Broker {
  host: string;
  port: number;
}

const [PRODUCE, METADATA, SASL_AUTHENTICATE] = [0, 3, 36];
/** These versions have neither compact lengths nor tagged fields. */
export const CLASSIC = [false, false] as const;

/** Versions 5 to 7 have the same shape. */
export const produce = createAPI<Parameters<typeof produceV7.createRequest>, unknown>(
  PRODUCE,
  5,
  produceV7.createRequest,
  produceV7.parseResponse,
  ...CLASSIC,
);

/** The leader of each of the topic's partitions, if it has one. */
export type Leaders = (Broker | undefined)[];

/** A tenant who runs a broker must not be able to aim the gateway at its own ports. */
export function refuseLocalLeader(leader: Broker, namedBy: Broker): void {
  if (refusesLocalHosts() && aimsAtLocal(leader.host) && !aimsAtLocal(namedBy.host))
    throw new Error("a remote broker names a leader on the gateway's own host");
}

function readLeaders(reply: Reader): Leaders {
  const list = <Item>(readItem: () => Item): Item[] => reply.readArray(readItem, ...CLASSIC);
  reply.readInt32(); // Throttle time
  const brokers = new Map(
    list((): [number, Broker] => {
      const [id, host, port] = [reply.readInt32(), reply.readString(false), reply.readInt32()];
      reply.readNullableString(false); // Rack
      return [id, { host, port }];
    }),
  );
  reply.readNullableString(false); // Cluster
  reply.readInt32(); // Controller
  reply.readInt32(); // How many topics follow: the one that was asked for
  const errorCode = reply.readInt16();
  if (errorCode !== 0) throw new ProtocolError(errorCode);
  reply.readString(false); // Name
  reply.readBoolean(); // Whether it is internal
  const partitions = list(() => {
    reply.readInt16(); // The partition's error, which matters only if it also has no leader
    const partition = { index: reply.readInt32(), leader: brokers.get(reply.readInt32()) };
    list(() => reply.readInt32()); // Replicas
    list(() => reply.readInt32()); // Replicas in sync
    return partition;
  });
  return partitions.sort((a, b) => a.index - b.index).map(({ leader }) => leader);
}

/** With `mayCreate`, a broker that is set to create topics creates this one. */
export const findLeaders = createAPI<[topic: string, mayCreate?: boolean], Leaders>(
  METADATA,
  4,
  (topic: string, mayCreate = true) =>
    Writer.create().appendInt32(1).appendString(topic, false).appendBoolean(mayCreate),
  (_id, _key, _version, reply) => readLeaders(reply),
  ...CLASSIC,
);

/** With version 0, a broker ends an expired session by closing the connection. */
export const saslAuthenticate = createAPI<[authBytes: Buffer], saslAuthenticateV2.SaslAuthenticateResponse>(
  SASL_AUTHENTICATE,
  0,
  (authBytes: Buffer) => Writer.create().appendBytes(authBytes, false),
  (_id, _key, _version, reply) => {
    const [errorCode, errorMessage] = [reply.readInt16(), reply.readNullableString(false)];
    if (errorCode !== 0) throw new ProtocolError(errorCode);
    return { errorCode, errorMessage, authBytes: reply.readBytes(false), sessionLifetimeMs: 0n };
  },
  ...CLASSIC,
);
