// Puts one lookup's questions to the name servers. Node's resolver takes one server's SERVFAIL or REFUSED as final.
import { Resolver } from 'node:dns/promises';
import { isObject } from '../../../base/json.ts';

/** How long a server has before it is asked again, and the next one too. */
const QUERY_TIME = 1000;
/** As in libc, where resolv.conf names none. */
const DEFAULT_SERVER = '127.0.0.1';
const ABSENT = new Set<unknown>(['ENOTFOUND', 'ENODATA', 'EBADNAME']);
const DECLINED = new Set<unknown>(['ESERVFAIL', 'EREFUSED', 'ENOTIMP', 'EFORMERR']);

const codeOf = (error: unknown): unknown => (isObject(error) ? error.code : undefined);

/** A server answered, but not the question. */
export const wasDeclined = (error: unknown): boolean => DECLINED.has(codeOf(error));

interface Server {
  readonly address: string;
  resolver?: Resolver;
  wasSilent: boolean;
}

/** One for each lookup, so that c-ares caches nothing, resolv.conf is read afresh, and no name sways another's. */
export class NameServers {
  readonly #servers: readonly Server[];
  readonly #isGiven: boolean;
  #isClosed = false;

  /** With no addresses, those of resolv.conf. */
  constructor(addresses: readonly string[]) {
    this.#isGiven = addresses.length > 0;
    const listed = this.#isGiven ? addresses : new Resolver().getServers();
    this.#servers = (listed.length > 0 ? listed : [DEFAULT_SERVER]).map((address) => ({ address, wasSilent: false }));
  }

  /** The first answer, which is empty if there are no such records. Rejects once every server has failed. */
  ask<T>(question: (resolver: Resolver) => Promise<T[]>): Promise<T[]> {
    const waiting = this.#servers.toSorted((a, b) => Number(a.wasSilent) - Number(b.wasSilent));
    const failures: unknown[] = [];
    let timer: NodeJS.Timeout | undefined;
    return new Promise((resolve, reject) => {
      const onAnswer = (records: T[]): void => {
        clearTimeout(timer);
        waiting.length = 0;
        resolve(records);
      };
      const onFailure = (error: unknown): void => {
        if (ABSENT.has(codeOf(error))) onAnswer([]);
        else if (failures.push(error) < this.#servers.length) askNext();
        else reject(failures.find(wasDeclined) ?? error);
      };
      const askNext = (): void => {
        clearTimeout(timer);
        const server = waiting.shift();
        if (!server) return;
        const moveOn = (): void => {
          server.wasSilent = true;
          askNext();
        };
        if (waiting.length > 0) timer = setTimeout(moveOn, QUERY_TIME);
        this.#askOne(server, question).then(onAnswer, onFailure);
      };
      askNext();
    });
  }

  /** Fails the questions that are open, and any later one. */
  close(): void {
    this.#isClosed = true;
    for (const { resolver } of this.#servers) resolver?.cancel();
  }

  async #askOne<T>(server: Server, question: (resolver: Resolver) => Promise<T[]>): Promise<T[]> {
    if (this.#isClosed) throw new Error('the lookup was cancelled');
    if (server.resolver === undefined) {
      const resolver = new Resolver({ timeout: QUERY_TIME, tries: 2 });
      // Node lists a link-local server without its interface, so such a one works only as resolv.conf has it.
      if (!server.address.includes('fe80:') || this.#isGiven) resolver.setServers([server.address]);
      server.resolver = resolver;
    }
    return question(server.resolver);
  }
}
