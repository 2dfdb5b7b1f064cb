// Builds the backend's path and query so that text from the request stays data.
import {
  type Context,
  compileRegex,
  compileTemplate,
  encodePath,
  expandCaptures,
  percentDecode,
  type Request,
} from '../../sdk/index.ts';
import { percentEncodeByte } from '../../sdk/internal.ts';
import type { Captures } from './header-edits.ts';

interface NewTarget {
  readonly rawPath: string;
  readonly query: string;
  readonly captures?: Captures;
  /** The request's own text has formed a dot segment, which could lead out of the folder that was meant. */
  readonly climbs: boolean;
}

export interface TargetRewriter {
  readonly needsBody: boolean;
  /** `undefined` leaves the target as it is. */
  rewrite(ctx: Context): NewTarget | undefined;
}

// Some backends take `\` for `/`, or drop what follows `;` in a segment.
const DOT_SEGMENT = /(?:^|[/\\])\.\.?(?=[/\\;]|$)/g;
const WHOLE_QUERY = new Set(['args', 'query_string']);
const WHOLE_TARGET = new Set(['request_uri', 'real_request_uri']);

const dotSegmentsIn = (path: string): number => (path.includes('.') ? (path.match(DOT_SEGMENT)?.length ?? 0) : 0);
const joinQueries = (first: string, second: string): string =>
  first && second ? `${first}&${second}` : first + second;
const escapeForQuery = (value = ''): string => value.replace(/[%&+#;]/g, percentEncodeByte);
const escapeVariableForQuery = (value: string, name: string): string =>
  WHOLE_QUERY.has(name) ? value : escapeForQuery(value);
const asDecodedPath = (value: string, name: string): string => (WHOLE_TARGET.has(name) ? percentDecode(value) : value);
const escapeDelimiters = (value: string): string => value.replace(/[?#]/g, percentEncodeByte);

/** At the first `?` that is not in a `${name ?? default}`. */
function splitAtQuery(template: string): [path: string, query: string | undefined] {
  const mark = template.replace(/\$\{[^}]{0,4096}\}/g, (reference) => ' '.repeat(reference.length)).indexOf('?');
  return mark < 0 ? [template, undefined] : [template.slice(0, mark), template.slice(mark + 1)];
}

function splitTarget(target: string): [rawPath: string, query: string] {
  const mark = target.indexOf('?');
  return mark < 0 ? [target, ''] : [target.slice(0, mark), target.slice(mark + 1)];
}

const sentPath = ({ target }: Request): string => splitTarget(target)[0];
/** Dot segments that the configuration itself contains are allowed. */
const writtenDotSegments = (template: string): number => dotSegmentsIn(template.replace(/\$\{[^}]{0,4096}\}/g, '$'));

/** With `isRaw`, the template is already escaped. */
export function byTemplate(uri: string, isRaw: boolean): TargetRewriter {
  const [pathText, queryText = ''] = splitAtQuery(uri);
  const path = compileTemplate(pathText);
  const query = compileTemplate(queryText);
  const allowedDots = writtenDotSegments(isRaw ? percentDecode(pathText) : pathText);
  const fixedPath = path.constant === undefined || isRaw ? path.constant : encodePath(path.constant);
  return {
    needsBody: path.needsBody || query.needsBody,
    rewrite(ctx): NewTarget {
      const newQuery = joinQueries(query.render(ctx, escapeVariableForQuery), ctx.request.query);
      if (fixedPath !== undefined) return { rawPath: fixedPath, query: newQuery, climbs: false };
      const rendered = path.render(ctx, isRaw ? escapeDelimiters : asDecodedPath);
      const climbs = dotSegmentsIn(isRaw ? percentDecode(rendered) : rendered) > allowedDots;
      return { rawPath: isRaw ? rendered : encodePath(rendered), query: newQuery, climbs };
    },
  };
}

function pairsOf(list: readonly string[]): [pattern: string, replacement: string][] {
  return list.flatMap((pattern, index) => (index % 2 === 0 ? [[pattern, list[index + 1] ?? '']] : []));
}

/** The first pattern that matches the decoded path has its match replaced. */
export function byRegex(patternsAndReplacements: readonly string[]): TargetRewriter {
  const rules = pairsOf(patternsAndReplacements).map(([pattern, replacement]) => {
    const [path, query] = splitAtQuery(replacement);
    return { regex: compileRegex(pattern), path, query, allowedDots: writtenDotSegments(path) };
  });
  return {
    needsBody: false,
    rewrite({ request }): NewTarget | undefined {
      for (const rule of rules) {
        const match = rule.regex.exec(request.path);
        if (!match) continue;
        const { captures, index } = match;
        const rest = request.path.slice(index + (captures[0]?.length ?? 0));
        let path = request.path.slice(0, index) + expandCaptures(rule.path, captures);
        let query = '';
        if (rule.query === undefined) path += rest;
        else query = expandCaptures(rule.query, captures.map(escapeForQuery)) + escapeForQuery(rest);
        const climbs = dotSegmentsIn(path) > rule.allowedDots;
        return { rawPath: encodePath(path), query: joinQueries(query, request.query), captures, climbs };
      }
      return undefined;
    },
  };
}

/** The same on the target as it was sent, query included. Nothing is decoded, and nothing is checked. */
export function byRawRegex(patternsAndReplacements: readonly string[]): TargetRewriter {
  const rules = pairsOf(patternsAndReplacements).map(([pattern, text]) => ({ regex: compileRegex(pattern), text }));
  return {
    needsBody: false,
    rewrite({ request }): NewTarget {
      const target = request.query === '' ? sentPath(request) : `${sentPath(request)}?${request.query}`;
      for (const { regex, text } of rules) {
        const match = regex.exec(target);
        if (!match) continue;
        const { captures, index } = match;
        const rest = target.slice(index + (captures[0]?.length ?? 0));
        const [rawPath, query] = splitTarget(target.slice(0, index) + expandCaptures(text, captures) + rest);
        return { rawPath, query, captures, climbs: false };
      }
      return { rawPath: sentPath(request), query: request.query, climbs: false };
    },
  };
}

/** Decodes only the escapes that cannot change what a path means (RFC 3986, section 2.3). */
export function decodeUnreserved(rawPath: string): string {
  // After a stray `%`, a decoded digit could form a new escape.
  if (/%(?![\da-f]{2})/i.test(rawPath)) return rawPath;
  return rawPath.replace(/%[2-7][\da-f]/gi, (escaped) => {
    const character = percentDecode(escaped);
    return /[\w.~-]/.test(character) ? character : escaped;
  });
}
