import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../../base/json.ts';
import { isLocalIp } from '../../../base/local-address.ts';
import type { Logger } from '../../../base/logger.ts';
import { type Answer, FIXED_TTL, Lookup, localAnswer, type NameRecord, type NameSources } from './lookup.ts';
import { LookupQueue } from './lookup-queue.ts';
import { parseHosts, parseSearchRules, readOrEmpty } from './system-files.ts';

export interface DnsSettings {
  /** As `address` or `address:port`, in place of those in /etc/resolv.conf. */
  servers?: readonly string[];
  /** Leave out loopback, unspecified and link-local addresses. */
  refuseLocal?: boolean;
  /** Where the search domains and `ndots` are read. */
  resolvConf?: string;
  hostsFile?: string;
}

// In seconds.
const SHORTEST_TTL = 1;
const LONGEST_TTL = 300;
const LONGEST_RETRY = 10;

/** A name that is kept resolved while any upstream has it. */
export class WatchedName {
  readonly name: string;
  readonly withServices: boolean;
  readonly listeners = new Set<() => void>();
  /** Absent until the first lookup has ended. */
  records: readonly NameRecord[] | undefined = undefined;
  answer: Answer | undefined = undefined;
  failures = 0;
  timer: NodeJS.Timeout | undefined = undefined;

  constructor(name: string, withServices: boolean) {
    this.name = name;
    this.withServices = withServices;
  }
}

const keyOf = (name: string, withServices: boolean): string => `${name.toLowerCase()} ${withServices}`;

/** Resolves names when they are configured and again as their records expire, so that no request has to. */
export class NameService {
  readonly #settings: DnsSettings;
  readonly #log: Logger;
  readonly #names = new Map<string, WatchedName>();
  readonly #queue = new LookupQueue<WatchedName>((watched, signal) => this.#lookUp(watched, signal));
  #sources: NameSources | undefined;
  #sourcesReadAt = 0;

  constructor(settings: DnsSettings, log: Logger) {
    this.#settings = settings;
    this.#log = log;
  }

  /** `onChange` is never called before this returns. */
  watch(name: string, withServices: boolean, onChange: () => void): WatchedName {
    const key = keyOf(name, withServices);
    let watched = this.#names.get(key);
    if (watched === undefined) {
      watched = new WatchedName(name.toLowerCase(), withServices);
      this.#names.set(key, watched);
      this.#refresh(watched);
    }
    watched.listeners.add(onChange);
    return watched;
  }

  unwatch(watched: WatchedName, onChange: () => void): void {
    if (!watched.listeners.delete(onChange) || watched.listeners.size > 0) return;
    clearTimeout(watched.timer);
    this.#names.delete(keyOf(watched.name, watched.withServices));
    this.#queue.delete(watched);
  }

  #currentSources(): NameSources {
    const { hostsFile = '/etc/hosts', resolvConf = '/etc/resolv.conf', servers = [] } = this.#settings;
    if (this.#sources === undefined || performance.now() - this.#sourcesReadAt > SHORTEST_TTL * 1000) {
      const search = parseSearchRules(readOrEmpty(resolvConf));
      this.#sources = { hosts: parseHosts(readOrEmpty(hostsFile)), search, servers };
      this.#sourcesReadAt = performance.now();
    }
    return this.#sources;
  }

  #refresh(watched: WatchedName): void {
    const local = localAnswer(watched.name, this.#currentSources());
    if (local) this.#accept(watched, local);
    else this.#queue.add(watched, watched.failures > 0);
  }

  async #lookUp(watched: WatchedName, signal: AbortSignal): Promise<void> {
    try {
      const lookup = new Lookup(this.#currentSources(), watched.answer);
      const answer = await lookup.run(watched.name, watched.withServices, signal);
      if (!signal.aborted) this.#accept(watched, answer);
    } catch (error) {
      if (!signal.aborted) this.#fail(watched, error);
    }
  }

  #accept(watched: WatchedName, answer: Answer): void {
    const { name } = watched;
    const records = answer.records.filter(({ address }) => !(this.#settings.refuseLocal && isLocalIp(address)));
    if (!isDeepStrictEqual(answer.records, watched.answer?.records)) {
      if (answer.records.length === 0) this.#log.warn({ name }, 'a name has no address');
      if (records.length < answer.records.length)
        this.#log.warn({ name }, 'a name has a loopback, unspecified or link-local address, which is not used');
    }
    watched.answer = answer;
    watched.failures = 0;
    this.#settle(watched, records, records.length > 0 ? Math.min(answer.ttl, LONGEST_TTL) : FIXED_TTL);
  }

  #fail(watched: WatchedName, error: unknown): void {
    const { name, records = [] } = watched;
    if (watched.failures === 0)
      this.#log.warn({ name, cause: messageOf(error), kept: records.length }, 'a name could not be resolved');
    this.#settle(watched, records, Math.min(2 ** watched.failures++, LONGEST_RETRY));
  }

  #settle(watched: WatchedName, records: readonly NameRecord[], seconds: number): void {
    watched.timer = setTimeout(() => this.#refresh(watched), Math.max(seconds, SHORTEST_TTL) * 1000).unref();
    if (isDeepStrictEqual(records, watched.records)) return;
    watched.records = records;
    for (const listener of watched.listeners) listener();
  }
}
