// The delays of `conf.faults`, by command and key.
import type { RedisFault } from '../../../../model/xrpc.ts';
import type { Argument } from './resp.ts';

const ANY_KEY = '*';

/** As in Redis's `COMMAND INFO`: the first key, the last (from the end, if negative) and the step. */
type KeyPlaces = readonly [first: number, last: number, step: number];

const FIRST_ARGUMENT: KeyPlaces = [1, 1, 1];
const NO_KEYS: KeyPlaces = [0, 0, 1];
// biome-ignore format: one shape and its commands a row
const OTHER_PLACES: [KeyPlaces, string][] = [
  [[1, -1, 1], 'del exists mget pfcount pfmerge sdiff sdiffstore sinter sinterstore ssubscribe sunion sunionstore sunsubscribe touch unlink watch'],
  [[1, -1, 2], 'mset msetnx'],
  [[1, -2, 1], 'blpop brpop bzpopmax bzpopmin'],
  [[1, 2, 1], 'blmove brpoplpush copy geosearchstore lcs lmove rename renamenx rpoplpush smove zrangestore'],
  [[2, -1, 1], 'bitop'],
  [[2, 2, 1], 'pfdebug'],
  [[3, 3, 1], 'migrate'],
  [NO_KEYS, 'acl asking auth bgrewriteaof bgsave blmpop bzmpop client cluster command config dbsize debug discard echo eval eval_ro evalsha evalsha_ro exec failover fcall fcall_ro flushall flushdb function hello info keys lastsave latency lmpop lolwut memory module monitor multi object pfselftest ping psubscribe psync publish pubsub punsubscribe quit randomkey readonly readwrite replconf replicaof reset role save scan script select shutdown sintercard slaveof slowlog subscribe swapdb sync time unsubscribe unwatch wait xgroup xinfo xread xreadgroup zdiff zinter zintercard zmpop zunion'],
];
const KEY_PLACES = new Map(OTHER_PLACES.flatMap(([places, names]) => names.split(' ').map((name) => [name, places])));

function isKey(command: string, { index, count }: Argument): boolean {
  const [first, last, step] = KEY_PLACES.get(command) ?? FIRST_ARGUMENT;
  return index >= first && index <= (last < 0 ? count + last : last) && (index - first) % step === 0;
}

/** Delays are in milliseconds. Of two faults for one command and key, the later counts. */
export class Faults {
  /** In bytes. */
  readonly longestKey: number = 0;
  readonly #delays = new Map<string, Map<string, number>>();

  constructor(faults: readonly RedisFault[]) {
    for (const { commands, key = ANY_KEY, delay } of faults) {
      const bytes = Buffer.from(key).toString('latin1');
      this.longestKey = Math.max(this.longestKey, bytes.length);
      for (const command of commands.map((name) => name.toLowerCase())) {
        const byKey = this.#delays.get(command) ?? new Map<string, number>();
        // As in APISIX, a command with no keys in fixed places is delayed whatever the fault's key.
        this.#delays.set(command, byKey.set(KEY_PLACES.get(command) === NO_KEYS ? ANY_KEY : bytes, delay * 1000));
      }
    }
  }

  forKey(command: string, argument: Argument): number | undefined {
    const { text, length } = argument;
    const delay = text.length === length ? this.#delays.get(command)?.get(text) : undefined;
    return delay !== undefined && isKey(command, argument) ? delay : undefined;
  }

  forAnyKey(command: string): number | undefined {
    return this.#delays.get(command)?.get(ANY_KEY);
  }
}
