// One resolution of one name.
import { isIPv6 } from 'node:net';
import { NameServers, wasDeclined } from './name-servers.ts';
import { type SearchRules, searchList } from './system-files.ts';

export interface NameRecord {
  readonly address: string;
  /** The SRV record that led here. `share` is this address's part of its weight. */
  readonly service?: { target: string; port: number; share: number; priority: number };
}

/** With no records, it says that the name has no address. */
export interface Answer {
  readonly records: readonly NameRecord[];
  /** In seconds. */
  readonly ttl: number;
  /** The name of the search list that had the records. */
  readonly found: string | undefined;
}

export interface NameSources {
  readonly hosts: ReadonlyMap<string, readonly string[]>;
  readonly search: SearchRules;
  /** Those of resolv.conf if empty. */
  readonly servers: readonly string[];
}

/** For answers that have none: absent names, the hosts file, and SRV records, whose TTL Node does not tell. */
export const FIXED_TTL = 5;
const MOST_RECORDS = 1000;
const SRV_TARGETS_AT_ONCE = 16;
const NOTHING: Answer = { records: [], ttl: FIXED_TTL, found: undefined };

/** The answer for a name that needs no query. */
export function localAnswer(name: string, { hosts }: NameSources): Answer | undefined {
  const found = name.replace(/\.$/, '');
  const addresses = hosts.get(found) ?? (/(^|\.)localhost$/.test(found) ? ['127.0.0.1', '::1'] : undefined);
  return addresses && { records: addresses.map((address) => ({ address })), ttl: FIXED_TTL, found };
}

export class Lookup {
  readonly #servers: NameServers;
  readonly #sources: NameSources;
  readonly #previous: Answer | undefined;

  constructor(sources: NameSources, previous: Answer | undefined) {
    this.#servers = new NameServers(sources.servers);
    this.#sources = sources;
    this.#previous = previous;
  }

  /** Rejects if the servers gave no answer. With `withServices`, SRV records come before addresses. */
  async run(name: string, withServices: boolean, signal: AbortSignal): Promise<Answer> {
    signal.addEventListener('abort', () => this.#servers.close());
    try {
      return await this.#search(name, withServices);
    } finally {
      this.#servers.close();
    }
  }

  async #search(name: string, withServices: boolean): Promise<Answer> {
    const found = this.#previous?.found;
    let failure: unknown;
    let skipsDomains = false;
    for (const candidate of searchList(name, this.#sources.search)) {
      if (skipsDomains && candidate !== name) continue;
      try {
        const services = withServices ? await this.#services(candidate) : NOTHING;
        const answer = services.records.length > 0 ? services : await this.#addresses(candidate);
        if (answer.records.length > 0) return answer;
      } catch (error) {
        // As in libc: after a search domain that is declined comes the next, and after a silent one the bare name.
        // But a name must not move for that reason.
        skipsDomains = !wasDeclined(error);
        if (candidate === found || (skipsDomains && (found ?? name) !== name)) throw error;
        failure = error;
      }
    }
    if (failure !== undefined && found === undefined) throw failure;
    return NOTHING;
  }

  async #addresses(name: string): Promise<Answer> {
    const families = await Promise.allSettled([
      this.#servers.ask((resolver) => resolver.resolve4(name, { ttl: true })),
      this.#servers.ask((resolver) => resolver.resolve6(name, { ttl: true })),
    ]);
    const fresh = families.flatMap((family) => (family.status === 'fulfilled' ? family.value : []));
    const failed = families.find((family) => family.status === 'rejected');
    if (failed && fresh.length === 0) throw failed.reason;
    const isUnanswered = ({ address, service }: NameRecord): boolean =>
      (service?.target ?? this.#previous?.found) === name && families[Number(isIPv6(address))] === failed;
    const kept = failed ? (this.#previous?.records.filter(isUnanswered) ?? []) : [];
    const addresses = [...new Set([...fresh, ...kept].map(({ address }) => address))].sort().slice(0, MOST_RECORDS);
    const ttl = Math.min(...fresh.map((record) => record.ttl));
    return { records: addresses.map((address) => ({ address })), ttl, found: name };
  }

  async #services(name: string): Promise<Answer> {
    const hadServices = this.#previous?.found === name && this.#previous.records[0]?.service !== undefined;
    const listed = await this.#servers
      .ask((resolver) => resolver.resolveSrv(name))
      .catch((error: unknown) => (!hadServices && wasDeclined(error) ? [] : Promise.reject(error)));
    // A target of "." says that there is no such service.
    const waiting = listed.filter(({ name: target }) => target !== '' && target !== '.').slice(0, MOST_RECORDS);
    const records: NameRecord[] = [];
    let ttl = FIXED_TTL;
    let failure: unknown;
    const work = async (): Promise<void> => {
      for (let next = waiting.pop(); next; next = waiting.pop()) {
        const { port, weight, priority } = next;
        const target = next.name.toLowerCase();
        // One target that fails keeps its old addresses, and does not hold the others back.
        const answer =
          localAnswer(target, this.#sources) ??
          (await this.#addresses(target).catch((error: unknown) => {
            failure = error;
            const known = this.#previous?.records.filter(({ service }) => service?.target === target) ?? [];
            return { ...NOTHING, records: known.filter(({ service }) => service?.port === port) };
          }));
        const service = { target, port, share: Math.max(weight, 1) / answer.records.length, priority };
        for (const { address } of answer.records) records.push({ address, service });
        ttl = Math.min(ttl, answer.ttl);
      }
    };
    await Promise.all(Array.from({ length: SRV_TARGETS_AT_ONCE }, work));
    if (records.length === 0 && failure !== undefined) throw failure;
    // Servers shuffle their records, which is no change.
    const order = ({ address, service }: NameRecord): string => `${address} ${service?.port} ${service?.target}`;
    records.sort((a, b) => (order(a) < order(b) ? -1 : 1));
    return { records: records.slice(0, MOST_RECORDS), ttl, found: name };
  }
}
