// response-rewrite's `filters`: regex replacements in a body.
import { isUtf8 } from 'node:buffer';
import { checkRegex, compileRegex, expandCaptures, type Fault, textToBytes, under } from '../../sdk/index.ts';

interface TextFilter {
  regex: string;
  replace: string;
  scope: 'once' | 'global';
  options: string;
}

// The rest of ngx.re's options choose how PCRE compiles and caches a pattern, which has no bearing here.
const flagsOf = (options: string): string => options.replace(/[^imsx]/g, '');

export function checkFilter({ regex, options }: TextFilter): Fault[] {
  const unknown = /[^aimsxjouUJD]/.exec(options)?.[0];
  if (unknown) return [{ field: 'options', cause: `the option "${unknown}" is not supported` }];
  return under('regex', checkRegex(regex, flagsOf(options)));
}

function compileFilter({ regex, scope, options }: TextFilter): (text: string, replacement: string) => string {
  const compiled = compileRegex(regex, flagsOf(options));
  const reach = { all: scope === 'global' };
  if (!options.includes('a')) return (text, replacement) => compiled.replace(text, replacement, reach);
  return (text, replacement) => {
    // An anchored match must start where the one before it ended.
    let anchor = 0;
    return compiled.replace(
      text,
      ({ index, captures }) => {
        const [matched = ''] = captures;
        if (index !== anchor) return matched;
        anchor += matched.length;
        return expandCaptures(replacement, captures);
      },
      reach,
    );
  };
}

export function compileFilters(filters: readonly TextFilter[]): (body: Buffer) => Buffer {
  const compiled = filters.map((filter) => ({
    run: compileFilter(filter),
    utf8: filter.replace,
    latin1: textToBytes(filter.replace),
  }));
  return (body) => {
    // Read as one character a byte, a body that is not UTF-8 keeps the bytes that no filter touches.
    const encoding = isUtf8(body) ? 'utf8' : 'latin1';
    let text = body.toString(encoding);
    for (const filter of compiled) text = filter.run(text, filter[encoding]);
    return Buffer.from(text, encoding);
  };
}
