// Portico's header lists as a guest sees them: names in lower case, values as bytes, and HTTP/2's pseudo-headers.
import {
  bytesToText,
  type Context,
  type HeaderList,
  headerKey,
  percentDecode,
  type Response,
} from '../../sdk/index.ts';
import { refuse, STATUS } from './abi.ts';
import { LIMITS } from './limits.ts';
import type { Pair } from './pairs.ts';

const CONTROL = /[^\t\x20-\x7e\x80-\xff]/;
const AUTHORITY = /^[\w.~%:[\]-]+$/;

interface PseudoHeader<Source> {
  get(source: Source): string;
  accepts(value: string): boolean;
  set(value: string, source: Source): void;
}

type PseudoHeaders<Source> = ReadonlyMap<string, PseudoHeader<Source>>;

export const REQUEST_LINE: PseudoHeaders<Context> = new Map<string, PseudoHeader<Context>>([
  [
    ':method',
    {
      get: ({ request }) => request.method,
      accepts: (value) => headerKey(value) !== undefined,
      set: (value, { request }) => {
        request.method = value;
      },
    },
  ],
  [
    ':path',
    {
      get: ({ request }) => (request.query === '' ? request.rawPath : `${request.rawPath}?${request.query}`),
      accepts: (value) => value.startsWith('/'),
      set: (value, { request }) => {
        const [path = '', ...query] = value.split('?');
        request.path = percentDecode(path);
        request.rawPath = bytesToText(path);
        request.query = bytesToText(query.join('?'));
      },
    },
  ],
  [
    ':authority',
    {
      get: ({ request }) => request.headers.get('host') ?? request.host,
      accepts: (value) => AUTHORITY.test(value),
      set: (value, { request, proxy }) => {
        request.headers.set('Host', value);
        proxy.host = value;
      },
    },
  ],
  [':scheme', { get: ({ request }) => request.scheme, accepts: () => false, set: () => {} }],
]);

export const STATUS_LINE: PseudoHeaders<Pick<Response, 'status'>> = new Map([
  [
    ':status',
    {
      get: ({ status }) => String(status),
      accepts: (value) => /^[2-9]\d\d$/.test(value),
      set: (value, response) => {
        response.status = Number(value);
      },
    },
  ],
]);

export const NO_PSEUDO_HEADERS: PseudoHeaders<undefined> = new Map();

/** Adds a field byte for byte, where `HeaderList.append` would take its value as text. */
export function appendField(list: HeaderList, [name, value]: Pair): void {
  const key = headerKey(name);
  if (key === undefined || CONTROL.test(value)) refuse(STATUS.badArgument);
  list.wire.push(key, name, value);
}

export interface HeaderMap {
  readonly count: number;
  pairs(): Pair[];
  get(name: string): string | undefined;
  /** A pseudo-header has one value, so adding one replaces it. */
  put(pair: Pair, replaces: boolean): void;
  remove(name: string): void;
  /** A pseudo-header or `Host` that is left out keeps its value. */
  replaceAll(pairs: readonly Pair[]): void;
}

export class ListMap<Source> implements HeaderMap {
  readonly #list: HeaderList;
  readonly #pseudo: PseudoHeaders<Source>;
  readonly #source: Source;

  constructor(list: HeaderList, pseudo: PseudoHeaders<Source>, source: Source) {
    this.#list = list;
    this.#pseudo = pseudo;
    this.#source = source;
  }

  get count(): number {
    return this.#pseudo.size + this.#list.wire.length / 3;
  }

  pairs(): Pair[] {
    const pairs = Array.from(this.#pseudo, ([name, header]): Pair => [name, header.get(this.#source)]);
    const { wire } = this.#list;
    for (let at = 0; at < wire.length; at += 3) pairs.push([wire[at] ?? '', wire[at + 2] ?? '']);
    return pairs;
  }

  get(name: string): string | undefined {
    const key = headerKey(name);
    if (key === undefined) return this.#pseudo.get(name)?.get(this.#source);
    const { wire } = this.#list;
    for (let at = 0; at < wire.length; at += 3) if (wire[at] === key) return wire[at + 2];
    return undefined;
  }

  put(pair: Pair, replaces: boolean): void {
    this.#check(pair);
    const [name, value] = pair;
    const pseudo = this.#pseudoFor(name);
    if (pseudo) {
      if (value !== pseudo.get(this.#source)) pseudo.set(value, this.#source);
      return;
    }
    const size = this.#list.wire.reduce((sum, part, at) => (at % 3 === 0 ? sum : sum + part.length + 2), 0);
    if (size + name.length + value.length > LIMITS.headerBytes) refuse(STATUS.badArgument);
    if (replaces) this.#list.delete(name);
    appendField(this.#list, pair);
  }

  remove(name: string): void {
    if (this.#pseudoFor(name)) refuse(STATUS.badArgument);
    this.#list.delete(name);
  }

  replaceAll(pairs: readonly Pair[]): void {
    for (const pair of pairs) this.#check(pair);
    // The authority is listed twice, so the copy that the guest left alone must not undo its change to the other.
    const changed = pairs.filter(([name, value]) => (this.#pseudoFor(name)?.get(this.#source) ?? value) !== value);
    const host = this.#pseudoFor('host') && this.get('host');
    this.#list.wire.length = 0;
    if (host !== undefined) this.#list.wire.push('host', 'Host', host);
    for (const pair of pairs) if (!this.#pseudoFor(pair[0])) appendField(this.#list, pair);
    for (const pair of changed) this.put(pair, true);
  }

  #pseudoFor(name: string): PseudoHeader<Source> | undefined {
    return this.#pseudo.get(headerKey(name) === 'host' ? ':authority' : name);
  }

  #check([name, value]: Pair): void {
    const pseudo = this.#pseudoFor(name);
    const isKnown = pseudo
      ? value === pseudo.get(this.#source) || pseudo.accepts(value)
      : headerKey(name) !== undefined;
    if (!isKnown || CONTROL.test(value)) refuse(STATUS.badArgument);
  }
}
