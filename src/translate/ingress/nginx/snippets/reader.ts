// Reads the arguments of directives. Each method throws `SnippetError` for what it cannot take.
import { REQUEST_VARIABLE, SNIPPET_VARIABLE } from '../../../../model/nginx-snippet.ts';
import type { Checks } from '../../../core/environment.ts';
import type { Block, Place } from './block.ts';
import { type Directive, SnippetError } from './parser.ts';

/** How one directive is translated. */
export interface Rule {
  places: readonly Place[];
  /** The fewest arguments, and the most. */
  args: readonly [number, number];
  hasBlock?: true;
  read(args: string[], into: Block, reader: Reader): void;
}

/** ingress-nginx sets these in each location. */
export const INGRESS_VARIABLES = [
  'namespace',
  'ingress_name',
  'service_name',
  'service_port',
  'location_path',
  'proxy_upstream_name',
  'proxy_host',
];
/** ingress-nginx acts on these, so to set one would change how it serves. */
const RESERVED = /^(proxy_(upstream_name|alternative_upstream_name|host)|limit_rate|\d+)$/;

export function fail(cause: string): never {
  throw new SnippetError(cause);
}

export const quoted = (text: string): string => JSON.stringify(text.slice(0, 64));

/** The names to which these directives give a value. */
export function definedBy(directives: readonly Directive[]): string[] {
  return directives.flatMap(({ name, args, block = [] }) => {
    const target = name === 'map' ? args[1] : name === 'set' || name === 'auth_request_set' ? args[0] : undefined;
    const groups = [...[name, ...args].join(' ').matchAll(/\(\?P?[<'](\w+)[>']/g)].map(([, group = '']) => group);
    return [...(target ? [target.slice(1)] : []), ...groups, ...definedBy(block)].map((one) => one.toLowerCase());
  });
}

export interface Surroundings {
  checks: Checks;
  variables: ReadonlySet<string>;
  place: Place;
  directive: Directive;
  /** Translates the directive's own block. It is not whole if a directive in it was refused. */
  readBlock(place: Place): Block & { isWhole: boolean };
  warn(cause: string): void;
}

export class Reader {
  readonly at: Surroundings;

  constructor(at: Surroundings) {
    this.at = at;
  }

  /** Text that may hold variables. */
  text(written = ''): string {
    for (const [, capture, braced, bare] of written.matchAll(SNIPPET_VARIABLE)) {
      const name = (capture ?? braced ?? bare ?? '').toLowerCase();
      if (!/^[1-9]$/.test(name) && !REQUEST_VARIABLE.test(name) && !this.at.variables.has(name))
        fail(`reads $${name.slice(0, 64)}, which is not a variable here; use another`);
    }
    return written;
  }

  /** The name of a variable that is given a value. */
  target(written = ''): string {
    const name = /^\$(\w+)$/.exec(written)?.[1]?.toLowerCase() ?? fail(`needs a variable, not ${quoted(written)}`);
    if (RESERVED.test(name) || (REQUEST_VARIABLE.test(name) && !/^(http|arg|cookie)_/.test(name)))
      fail(`cannot change $${name}; use a variable of your own`);
    return name;
  }

  regex(written = '', ignoresCase = false): string {
    const pattern = ignoresCase ? `(?i)${written}` : written;
    const cause = this.at.checks.regex(pattern);
    return cause === undefined ? pattern : fail(`has a bad regex (${cause}); correct it`);
  }

  headerName(written = ''): string {
    if (!/^[!#%&'*+.^`|~\w-]+$/.test(written)) fail(`needs the name of a header, not ${quoted(written)}`);
    if (/^(content-length|transfer-encoding)$/i.test(written)) fail(`cannot change ${written}, which frames the body`);
    return written;
  }

  onOrOff(written = ''): boolean {
    return /^(on|off)$/i.test(written) ? written.toLowerCase() === 'on' : fail('must be "on" or "off"');
  }
}
