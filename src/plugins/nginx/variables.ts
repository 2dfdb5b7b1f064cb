// nginx's variables, where they differ from the SDK's, and text that holds them.
import { compileRegex, type HeaderList, variable, variableText } from '../../sdk/index.ts';
import { REQUEST_VARIABLE, SNIPPET_VARIABLE, type SnippetMap } from '../../sdk/internal.ts';
import type { Run } from './run.ts';

export type Text = (run: Run) => string;

function header(name: string, listOf: (run: Run) => HeaderList | undefined): Text {
  const dashed = name.replaceAll('_', '-');
  return (run) =>
    listOf(run)
      ?.getAll(dashed)
      .join(dashed === 'cookie' ? '; ' : ', ') ?? '';
}

function valueAfter(start: string, pairs: readonly string[]): string {
  return pairs.find((pair) => pair.slice(0, start.length).toLowerCase() === start)?.slice(start.length) ?? '';
}

function fromSdk(name: string): Text {
  const read = variable(name);
  return ({ ctx }) => variableText(read(ctx));
}

const clientHeader = (name: string): Text => header(name, (run) => run.clientHeaders);
const cookiesSet = ({ upstream }: Run): string[] =>
  upstream?.headers.getAll('set-cookie').map((cookie) => cookie.split(';', 1)[0] ?? '') ?? [];

const FAMILIES: readonly [prefix: string, compile: (rest: string) => Text][] = [
  ['http_', clientHeader],
  ['upstream_http_', (name) => header(name, (run) => run.upstream?.headers)],
  ['upstream_cookie_', (name) => (run) => valueAfter(`${name}=`, cookiesSet(run))],
  // nginx does not decode an argument, and takes these names in any case.
  ['arg_', (name) => (run) => valueAfter(`${name}=`, run.ctx.request.query.split('&'))],
  ['cookie_', (name) => (run) => valueAfter(`${name}=`, run.clientHeaders.getAll('cookie').join(';').split(/;\s*/))],
];

const NAMED = new Map<string, Text>([
  ['best_http_host', clientHeader('host')],
  ['pass_access_scheme', clientHeader('x-forwarded-proto')],
  ['pass_port', clientHeader('x-forwarded-port')],
  ['pass_server_port', clientHeader('x-forwarded-port')],
  ['server_port', clientHeader('x-forwarded-port')],
  ['req_id', clientHeader('x-request-id')],
  ['proxy_protocol_addr', ({ ctx }) => ctx.connection.remoteAddress],
  ['server_name', ({ ctx }) => ctx.matchedHost ?? '_'],
  ['escaped_request_uri', ({ ctx }) => encodeURIComponent(ctx.request.target)],
  ['connection_upgrade', (run) => (run.clientHeaders.has('upgrade') ? 'upgrade' : '')],
  ['upstream_status', ({ upstream }) => String(upstream?.status ?? '')],
]);

function requestVariable(name: string): Text {
  for (const [prefix, compile] of FAMILIES) if (name.startsWith(prefix)) return compile(name.slice(prefix.length));
  return NAMED.get(name) ?? fromSdk(name);
}

/** The variables of one configuration. */
export class Variables {
  readonly #maps = new Map<string, Text>();

  constructor(maps: readonly SnippetMap[]) {
    for (const map of maps) this.#maps.set(map.name, this.#compileMap(map));
  }

  /** `escapeCapture` is applied to `$1` to `$9`. */
  text(written: string, escapeCapture = (capture: string): string => capture): Text {
    const parts: (string | Text)[] = [];
    let at = 0;
    for (const found of written.matchAll(SNIPPET_VARIABLE)) {
      const name = (found[1] ?? found[2] ?? found[3] ?? '').toLowerCase();
      const capture: Text = (run) => escapeCapture(run.captures[Number(name)] ?? '');
      parts.push(written.slice(at, found.index), /^\d$/.test(name) ? capture : this.#read(name));
      at = found.index + found[0].length;
    }
    if (at === 0) return () => written;
    parts.push(written.slice(at));
    return (run) => {
      let text = '';
      for (const part of parts) text += typeof part === 'string' ? part : part(run);
      run.charge(text);
      return text;
    };
  }

  #read(name: string): Text {
    if (!REQUEST_VARIABLE.test(name)) return (run) => run.variables.get(name) ?? this.#maps.get(name)?.(run) ?? '';
    const read = requestVariable(name);
    return (run) => run.variables.get(name) ?? read(run);
  }

  #compileMap(map: SnippetMap): Text {
    const [source, fallback] = [this.text(map.source), this.text(map.default)];
    const exact = new Map(map.exact.map(({ name, value }) => [name.toLowerCase(), this.text(value)]));
    const regexes = map.regexes.map(({ name, value }) => ({ regex: compileRegex(name), value: this.text(value) }));
    return (run) => {
      // A map that reads itself finds this.
      run.variables.set(map.name, '');
      const key = source(run);
      const chosen = exact.get(key.toLowerCase()) ?? regexes.find(({ regex }) => key && run.matches(regex, key))?.value;
      const value = (chosen ?? fallback)(run);
      run.variables.set(map.name, value);
      return value;
    };
  }
}
